"""Models of counts: so many individuals of each state in a cell."""
