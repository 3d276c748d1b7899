"""From marked pictures, and all else in the source, to a file."""
