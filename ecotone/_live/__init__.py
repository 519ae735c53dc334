"""Runs that can be changed while they go: `runs` has them, and `shadow` the mean field beside one."""
