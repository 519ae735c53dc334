"""Patch networks: the `graph` as it is given, the `setup` of a model on it, its `equations`, and their `analysis`."""
