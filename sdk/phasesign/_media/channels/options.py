"""Reads a string of ffmpeg output options. Only listed options and filters pass; none opens a file."""

import re
import shlex
import struct
from dataclasses import dataclass

from phasesign._media.writing.codecs import CODECS, Codec, find_codec
from verifier_core import UsageError

# fmt: off
FILTERS = (
    "avgblur", "bwdif", "colorlevels", "crop", "deband", "drawbox", "eq", "format", "fps", "gblur", "hflip",
    "hue", "lutyuv", "noise", "null", "pad", "rotate", "scale", "setdar", "setsar", "transpose", "unsharp",
    "vflip", "vignette", "yadif",
)
_ENCODER_OPTIONS = (
    "b", "bf", "bufsize", "cpu-used", "crf", "deadline", "g", "level", "maxrate", "minrate", "preset",
    "profile", "qp", "row-mt", "tune", "x264-params", "x265-params",
)
# The encoders' own settings include some that write logs and dumps, so these are listed too.
_PRIVATE_SETTINGS = (
    "aq-mode", "aq-strength", "bframes", "cbqpoffs", "chroma-qp-offset", "crqpoffs", "keyint", "log-level",
    "min-keyint", "psy-rd", "rc-lookahead", "ref", "scenecut", "vbv-bufsize", "vbv-maxrate",
)
# fmt: on
_FILTER = re.compile(r"(?:'[^']*'|\\.|[^,'\\])+")
_PRIVATE_SETTING = re.compile(rf"({'|'.join(_PRIVATE_SETTINGS)})=[\w.,-]+")
_EQ_RANGES = {"contrast": (0.0, 7.9), "brightness": (-1.0, 1.0), "saturation": (0.0, 3.0)}


@dataclass(frozen=True)
class Recipe:
    filters: tuple[tuple[str, str], ...]
    """Names and their arguments."""
    codec: Codec
    encoder_options: tuple[tuple[str, str], ...]


def parse_options(options: str) -> Recipe:
    filters: list[tuple[str, str]] = []
    last_filters: list[tuple[str, str]] = []
    codec, settings = CODECS["h264"], {}
    for option, value in _pairs(options):
        if option in ("vf", "filter"):
            filters = _filters(value)
        elif option in ("c", "codec", "vcodec"):
            codec = find_codec(value)
        elif option == "r":
            last_filters.append(("fps", value))
        elif option == "s":
            last_filters.append(("scale", f"size={value}"))
        elif option in _ENCODER_OPTIONS:
            if option.endswith("-params") and not all(map(_PRIVATE_SETTING.fullmatch, value.split(":"))):
                raise UsageError(
                    f"A channel cannot use -{option} {value!r}.",
                    f"It can set {', '.join(_PRIVATE_SETTINGS)}.",
                )
            settings[option] = value
        elif (option, value) != ("pix_fmt", "yuv420p"):
            raise UsageError(
                f"A channel cannot use -{option} {value!r}.",
                f"It can use -vf, -c:v, -r, -s, {', '.join('-' + name for name in _ENCODER_OPTIONS)}.",
            )
    return Recipe(tuple(filters + last_filters), codec, tuple(settings.items()))


def _pairs(options: str) -> list[tuple[str, str]]:
    lexer = shlex.shlex(options, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # backslashes belong to filters
    try:
        words = [word for word in lexer if word != "-an"]
    except ValueError:
        raise UsageError(f"A quote is left open in {options!r}.", "Close it.") from None
    names, values = words[::2], words[1::2]
    if not words or len(names) != len(values) or not all(name.startswith("-") for name in names):
        raise UsageError(
            f"{options!r} is not a list of options, each with a value.",
            "Write it like '-vf scale=640:-2 -c:v libx264 -crf 30'.",
        )
    if not all(word.isascii() and word.isprintable() for word in words):
        raise UsageError(f"{options!r} holds characters that no option takes.", "Use plain ASCII.")
    return [(name[1:].removesuffix(":v"), value) for name, value in zip(names, values, strict=True)]


def _filters(chain: str) -> list[tuple[str, str]]:
    parts = _FILTER.findall(chain)
    if ",".join(parts) != chain or re.search(r"[;\[\]]", chain):
        raise UsageError(f"{chain!r} is not a plain chain of filters.", "Separate the filters with commas.")
    filters = []
    for part in parts:
        name, _, arguments = part.strip().partition("=")
        # The ffmpeg program reads an argument from a file when its name starts with a slash.
        if name not in FILTERS or re.search(r"(^|:)['\\\s]*/", arguments):
            raise UsageError(
                f"A channel cannot use the filter {part!r}.", f"It can use {', '.join(FILTERS)}."
            )
        filters.append(_eq_as_table(arguments) if name == "eq" else (name, arguments))
    return filters


def _eq_as_table(arguments: str) -> tuple[str, str]:
    """PyAV's FFmpeg lacks `eq`, so a look-up table repeats its arithmetic, rounding included."""
    values = {"contrast": 1.0, "brightness": 0.0, "saturation": 1.0}
    for argument in filter(None, arguments.split(":")):
        name, _, number = argument.partition("=")
        if name not in _EQ_RANGES or not re.fullmatch(r"-?(\d+\.?\d*|\.\d+)", number):
            raise UsageError(
                f"A channel's eq filter cannot take {argument!r}.",
                "Give numbers for brightness=, contrast= or saturation=.",
            )
        low, high = _EQ_RANGES[name]
        values[name] = min(max(float(number), low), high)
    luma = _eq_line(values["contrast"], values["brightness"])
    chroma = _eq_line(values["saturation"], 0.0)
    return "lutyuv", f"y='{luma}':u='{chroma}':v='{chroma}'"


def _eq_line(contrast: float, brightness: float) -> str:
    if (contrast, brightness) == (1, 0):
        return "val"
    gain = int(_single(contrast) * 4096)
    lift = int(100 * _single(brightness) + 100) * 511 // 200 - 128 - gain // 32
    return f"clip(floor(val*{gain}/4096)+({lift}),0,255)"


def _single(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])
