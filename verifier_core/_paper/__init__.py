"""Modes `paper` and `paper-indexed`: one signed message per video, read with its manifest."""
