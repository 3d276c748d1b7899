"""What a container tells players, and FFmpeg or Mediabunny does not pass on. The host supplies the bytes."""
