"""The pair approximation. `approximation` derives it, from the `layout` of its pairs and their `equations`."""
