"""What notices do to the marks that were read, and to the report."""
