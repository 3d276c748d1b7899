"""What people do to a video when they pass it on, checked against its reference."""
