"""Sign videos with a watermark that anyone can check and only the key holder can make."""
