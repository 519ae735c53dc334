"""Models of individuals: counts of each species in a cell, or plants one by one. Their states are densities."""
