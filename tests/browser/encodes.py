"""Options for ffmpeg that change a video's form and keep its mark."""

FINE = ("-an", "-preset", "veryfast", "-crf", "16")
VP9 = ("-an", "-deadline", "realtime", "-cpu-used", "8", "-threads", "1", "-crf", "12", "-b:v", "0")
COPY = ("-an", "-c", "copy")
