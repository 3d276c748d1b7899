"""References: fine fingerprints of one video in a signed file, and the comparison of a copy with them."""
