"""The spatial pattern of results and rasters."""
