"""Models of cells on a network, whose nodes are patches."""
