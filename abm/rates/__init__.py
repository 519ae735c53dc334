"""The rate language: its trees, its parser, its arithmetic, and bounds on a rate."""
