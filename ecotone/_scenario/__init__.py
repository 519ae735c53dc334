"""From a target and options to a model on a space."""
