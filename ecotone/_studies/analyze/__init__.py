"""The analysis of a target's equations."""
