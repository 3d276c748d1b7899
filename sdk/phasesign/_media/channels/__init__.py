"""The re-encodes that a signed video can be asked to survive."""
