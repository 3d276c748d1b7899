"""What container headers say and PyAV does not pass on."""
