"""Honest copies and edits of a signed video's sound."""
