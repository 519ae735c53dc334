"""The páramo: the kinds `cells` and `plants`, joined on one lattice."""
