"""Users' files, and stored results, as plain data."""
