"""Equations that have no lattice: published ones, and a user's own. They can be analyzed, and solved in a sweep."""
