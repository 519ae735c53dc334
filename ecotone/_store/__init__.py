"""What outlasts a process: atomic files, unfinished work, and frames on disk."""
