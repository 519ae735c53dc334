"""Findings as files: NetCDF, CSV, GeoTIFF, figures, video and the report."""
