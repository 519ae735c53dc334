"""A vegetation of cells and a stand of plants on one lattice. Each half keeps its own engine."""
