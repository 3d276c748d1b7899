"""Keys, and the signed things that are checked against them."""
