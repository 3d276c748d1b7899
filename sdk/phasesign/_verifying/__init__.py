"""Feed a file to the core, for a verdict or for a diagnosis."""
