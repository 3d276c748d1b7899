"""Reading and writing video files through PyAV. Nothing here knows about the mark."""
