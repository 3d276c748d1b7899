"""Design the mark, add it to the pictures, and walk the ladder until the result verifies."""
