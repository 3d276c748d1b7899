"""Copies by encoders other than the ffmpeg program."""
