"""Options for ffmpeg that change a video's form and keep its mark."""

from tests.support.media import ffmpeg

FINE = ("-an", "-preset", "veryfast", "-crf", "16")
VP9 = ("-an", "-deadline", "realtime", "-cpu-used", "8", "-threads", "1", "-crf", "12", "-b:v", "0")
COPY = ("-an", "-c", "copy")


def tagged(video, copy, primaries, transfer, matrix):
    """The same samples, of limited range, declared to be in other colours. The codes are H.273's."""
    tags = f"colour_primaries={primaries}:transfer_characteristics={transfer}:matrix_coefficients={matrix}"
    ffmpeg("-i", video, f"-c copy -bsf:v h264_metadata={tags}:video_full_range_flag=0", copy)
    return copy


def other_pictures(when="1"):
    """Keeps the colour, and with it the mark, under brightness that is turned upside down."""
    split, join = "extractplanes=y+u+v[y][u][v]", "[turned][u][v]mergeplanes=0x001020:yuv420p"
    return f"-vf {split};[y]vflip=enable='{when}'[turned];{join} -preset ultrafast"
