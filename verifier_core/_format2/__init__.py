"""Format 2: an id layer, a signed statement, and the parities of pictures, faces and sound."""
