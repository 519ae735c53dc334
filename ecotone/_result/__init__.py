"""What studies find, as plain data, and the format in which it is stored."""
