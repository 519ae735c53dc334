"""Sweeps: the `design` of points, the `work` on one, the `cluster` that shares it out, and the `result`."""
