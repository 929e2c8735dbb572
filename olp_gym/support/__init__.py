"""What every part leans on: compilation, files, limits, checks, progress and errors."""
