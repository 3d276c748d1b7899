"""What any span format needs: the window, the search, soft decoding, the timeline and the verdict."""
