"""What every kind of model answers. Studies, output and faces know a kind by this alone.

A `kind` describes its model and sets it up on a space. Its `setup` has the world in which replicates start, and
gives a `focus` to a search for a threshold and an `editor` to a live run.
"""
