"""Very many trials of the central promise, on features that are measured once."""
