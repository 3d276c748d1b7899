"""The report, and its sentences."""
