"""Sounds for ffmpeg, and quick signing of videos that have them."""

import phasesign
from tests.support.media import MESSAGE, ffmpeg

OTHER_SOUND = "-f lavfi -i anoisesrc=d=3:c=pink:a=0.5:seed=1,tremolo=f=3:d=0.9"
SAME_PICTURES = "-map 0:v -c:v copy"
# Strong enough for every re-encode here, so that signing needs no trials.
QUICKLY = {"message": MESSAGE, "psnr": 38, "survive": [], "preset": "veryfast", "force": True}


def babble(seconds):
    """A voice-like sound that never repeats or pauses, so that any shift or loss shows."""
    buzz = "mod(t*150+9*sin(t*5.1)+5*sin(t*t),1)-0.5"
    whistle = "sin(2*PI*(1400*t+60*sin(t*9.7)+40*sin(t*t*1.3)))"
    wave = f"0.4*({buzz})*(0.1+sin(t*11+2*sin(t*3.3))^2)+0.1*{whistle}*sin(t*7.3+sin(t*t))^2"
    return f"-f lavfi -i aevalsrc='{wave}':s=48000:d={seconds}"


def sign(key, path, *parts):
    """Signs what ffmpeg makes of `parts`, and leaves no manifest."""
    source = path.with_stem("source")
    ffmpeg(*parts, source)
    phasesign.sign(source, path, key=key, **QUICKLY).manifest_path.unlink()
    return path
