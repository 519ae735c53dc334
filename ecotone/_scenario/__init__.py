"""Options, files and presets, merged and checked."""
