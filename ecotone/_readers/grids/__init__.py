"""The parts of `rasters.read`: a file's format, a reader for each family of formats, and what all of them share."""
