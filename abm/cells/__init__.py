"""Models of cells, on a lattice or a network: their `world`, and the `simulation` of one replicate."""
