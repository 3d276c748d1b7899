"""Forgeries that are fitted to the fingerprints, by someone who knows everything but the key."""
