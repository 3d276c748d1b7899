"""Files on disk: written whole or not at all, spooled, or fetched into the cache."""
