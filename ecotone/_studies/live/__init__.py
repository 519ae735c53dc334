"""A `run` that can be changed while it goes, and the `mean_field` beside it."""
