"""Models of cells on a lattice: each cell is in one state."""
