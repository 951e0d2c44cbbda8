"""Arrays in, results out: no files and no config."""
