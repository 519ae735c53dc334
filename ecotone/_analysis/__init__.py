"""The analysis of a target's mean field."""
