"""What is format 1's alone. It is released, and never changes."""
