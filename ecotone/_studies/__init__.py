"""The questions that a user can ask. Each is written once, for every kind of model."""
