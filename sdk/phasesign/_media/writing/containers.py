"""The containers that can be written, and what each can hold in a form that players understand."""

from dataclasses import dataclass, field

from verifier_core import UsageError


@dataclass(frozen=True, kw_only=True)
class Container:
    name: str
    """As its usual extension."""
    muxer: str
    video_codecs: tuple[str, ...]
    """The default first."""
    audio_codecs: tuple[str, ...] = field(repr=False)
    """Patterns of the codecs that are copied. Any other becomes `audio_encoder`."""
    audio_encoder: str = "aac"
    subtitle_codecs: tuple[str, ...] = field(repr=False)
    """Those that are copied. Other text subtitles become `subtitle_encoder`."""
    subtitle_encoder: str | None

    @property
    def is_quicktime(self) -> bool:
        return self.muxer in ("mp4", "mov")

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")

    @property
    def has_header(self) -> bool:
        """A transport stream has none, so no place for codec settings or a display matrix."""
        return self.muxer != "mpegts"


_BROADCAST_AUDIO = ("aac", "mp3", "mp2", "ac3", "eac3", "dts")

MP4 = Container(
    name="mp4",
    muxer="mp4",
    video_codecs=("h264", "hevc", "av1", "vp9"),
    audio_codecs=(*_BROADCAST_AUDIO, "opus", "flac", "alac"),
    subtitle_codecs=("mov_text", "dvd_subtitle"),
    subtitle_encoder="mov_text",
)
MOV = Container(
    name="mov",
    muxer="mov",
    video_codecs=("h264", "hevc"),
    audio_codecs=(*_BROADCAST_AUDIO, "alac", "amr_?b", "pcm_[sf]??[lb]e", "pcm_[su]8", "pcm_*law"),
    subtitle_codecs=("mov_text",),
    subtitle_encoder="mov_text",
)
MKV = Container(
    name="mkv",
    muxer="matroska",
    video_codecs=("h264", "hevc", "av1", "vp9"),
    audio_codecs=(
        *_BROADCAST_AUDIO,
        *("opus", "vorbis", "flac", "alac", "truehd", "wavpack", "tta"),
        *("pcm_s??[lb]e", "pcm_f??le", "pcm_u8"),
    ),
    subtitle_codecs=("subrip", "ass", "webvtt", "dvd_subtitle", "dvb_subtitle", "hdmv_pgs_subtitle"),
    subtitle_encoder="subrip",
)
WEBM = Container(
    name="webm",
    muxer="webm",
    video_codecs=("vp9", "av1"),
    audio_codecs=("opus", "vorbis"),
    audio_encoder="libopus",
    subtitle_codecs=("webvtt",),
    subtitle_encoder="webvtt",
)
TS = Container(
    name="ts",
    muxer="mpegts",
    video_codecs=("h264", "hevc"),
    audio_codecs=(*_BROADCAST_AUDIO, "aac_latm", "opus"),
    subtitle_codecs=("dvb_subtitle",),
    subtitle_encoder=None,
)

CONTAINERS = {"mp4": MP4, "m4v": MP4, "mov": MOV, "mkv": MKV, "webm": WEBM, "ts": TS}
_BY_MUXER = {container.muxer: container for container in CONTAINERS.values()}


def find_container(extension_or_name: str) -> Container:
    name = extension_or_name.lower().removeprefix(".")
    container = CONTAINERS.get(name) or _BY_MUXER.get(name)
    if container is None:
        raise UsageError(
            f"A signed video cannot be written as .{name}." if name else "The output has no extension.",
            f"End its name in one of {', '.join('.' + known for known in CONTAINERS)}.",
        )
    return container
