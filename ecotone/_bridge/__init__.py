"""Equations derived from a declaration: the link between `abm` and `meanfield`."""
