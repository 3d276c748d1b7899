"""What each mode measures, signs and adds to the pictures."""
