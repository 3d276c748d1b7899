"""Revoking a key, withdrawing a video, and vouching for videos again with a new key."""
