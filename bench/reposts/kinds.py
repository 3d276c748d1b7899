"""Each kind of repost, with its sizes, places and amounts drawn at random."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from numpy.random import Generator

from verifier_core import Change

_HANDLES = ("@someone_reposts", "@clips.daily", "@viral4u", "NEWS 24")
_CAPTIONS = ("Words that were spoken here", "You will not believe this", "and then it happened")
_TEXT = "drawtext=font=DejaVuSans"
_WIDEST_LETTER = 0.68  # of the font's size, averaged over a line


@dataclass(frozen=True)
class Form:
    """Of the video that is reposted."""

    width: int
    height: int
    seconds: float


@dataclass(frozen=True)
class Repost:
    """The strings are ffmpeg's filters."""

    pictures: str
    changes: frozenset[Change] = frozenset()
    sound: str = "anull"
    bare: str | None = None
    """`pictures` without what it draws, if it draws anything."""
    on_black: str | None = None
    """Puts the picture in the same place on black, if it is framed."""
    card_from: float | None = None
    """When something else begins to play."""

    @property
    def adds_or_hides(self) -> bool:
        return self.bare is not None or self.card_from is not None or Change.CROPPED in self.changes


Kind: TypeAlias = Callable[[Form, Generator], Repost]
UNTOUCHED = Repost("null")


def _even(pixels: float) -> int:
    return int(pixels / 2) * 2


def _font_size(form: Form, text: str, share: float) -> int:
    """A share of the short side, unless the line would not fit."""
    return int(min(min(form.width, form.height) * share, 0.9 * form.width / (_WIDEST_LETTER * len(text))))


def _logo(form: Form, rng: Generator) -> Repost:
    text = str(rng.choice(_HANDLES))
    size = _font_size(form, text, rng.uniform(1 / 24, 1 / 13))
    x, y = (abs(rng.integers(2) - rng.uniform(0.02, 0.1)) for _ in "xy")
    colour = rng.choice(["white", "yellow", "white@0.8"])
    place = f"x=(w-tw)*{x:.3f}:y=(h-th)*{y:.3f}"
    drawn = f"{_TEXT}:fontcolor={colour}:borderw=2:text='{text}':fontsize={size}:{place}"
    return Repost(drawn, frozenset({Change.OVERLAY}), bare="null")


def _captions(form: Form, rng: Generator) -> Repost:
    text = str(rng.choice(_CAPTIONS))
    size = _font_size(form, text, rng.uniform(1 / 20, 1 / 12))
    box = f"box={rng.integers(2)}:boxcolor=black@{rng.uniform(0.4, 0.9):.2f}:boxborderw={rng.integers(4, 12)}"
    place = f"x=(w-tw)/2:y=h*{rng.uniform(0.72, 0.88):.3f}"
    drawn = f"{_TEXT}:fontcolor=white:borderw=2:{box}:text='{text}':fontsize={size}:{place}"
    return Repost(drawn, frozenset({Change.OVERLAY}), bare="null")


def _filter(_form: Form, rng: Generator) -> Repost:
    contrast, saturation, gamma = rng.uniform((1.08, 1.15, 1.03), (1.22, 1.45, 1.13))
    gamma **= rng.choice([-1, 1])
    look = f"eq=contrast={contrast:.3f}:saturation={saturation:.3f}:gamma={gamma:.3f}"
    return Repost(look, frozenset({Change.REGRADED}))


def _end_card(form: Form, rng: Generator) -> Repost:
    card = f"tpad=stop_duration={rng.uniform(1, 3):.2f}:color=0x{rng.bytes(3).hex()}"
    return Repost(card, card_from=form.seconds)


def _trim(form: Form, rng: Generator) -> Repost:
    start, end = rng.uniform((0.06, 0.72), (0.28, 0.94)) * form.seconds
    # Both are moved by the same time, which keeps the sound in step although the cut is between frames.
    cut = f"trim={start:.3f}:{end:.3f}"
    moved = f"setpts=PTS-{start:.3f}/TB"
    return Repost(f"{cut},{moved}", frozenset({Change.TRIMMED}), f"a{cut},a{moved}")


def _cropped(form: Form, across: float, down: float, rng: Generator) -> tuple[Repost, Form]:
    width, height = _even(form.width * across), _even(form.height * down)
    x, y = rng.uniform(0.25, 0.75, 2) * (form.width - width, form.height - height)
    crop = Repost(f"crop={width}:{height}:{_even(x)}:{_even(y)}", frozenset({Change.CROPPED}))
    return crop, replace(form, width=width, height=height)


def _narrowed(form: Form, share: float, rng: Generator) -> tuple[Repost, Form]:
    across, down = (share, 1.0) if form.width >= form.height else (1.0, share)
    return _cropped(form, across, down, rng)


def _zoom(form: Form, rng: Generator) -> Repost:
    share = rng.uniform(0.85, 0.94)
    return _cropped(form, share, share, rng)[0]


def _reframed(form: Form, rng: Generator) -> tuple[Repost, Form]:
    return _narrowed(form, rng.uniform(0.5, 0.65), rng)


def _vertical(form: Form, rng: Generator) -> Repost:
    return _narrowed(form, rng.uniform(0.3, 0.36), rng)[0]


def _fitted(form: Form, width: float, height: float) -> tuple[int, int]:
    scale = min(width / form.width, height / form.height)
    return _even(form.width * scale), _even(form.height * scale)


def _blurred_pad(form: Form, rng: Generator) -> Repost:
    across = _even(rng.uniform(720, 1080))
    is_squarish = 0.7 < form.width / form.height < 1.4
    down = _even(across * (16 / 9 if is_squarish else rng.uniform(1, 1.1)))
    width, height = _fitted(form, across, down)
    x, y = _even((across - width) / 2), _even((down - height) / 2)
    inset = f"scale={width}:{height},setsar=1"
    blurred = f"scale=108:108,gblur=sigma={rng.uniform(2.5, 6):.1f},scale={across}:{down},setsar=1"
    graph = f"split[a][b];[a]{blurred}[c];[b]{inset}[d];[c][d]overlay={x}:{y}"
    on_black = f"{inset},pad={across}:{down}:{x}:{y}"
    return Repost(graph, frozenset({Change.FRAMED}), bare=on_black, on_black=on_black)


def _in_a_post(form: Form, rng: Generator) -> Repost:
    side = rng.uniform(580, 700)
    width, height = _fitted(form, side, side)
    x, y = _even((720 - width) * rng.uniform(0.2, 0.8)), _even(rng.uniform(200, 500))
    paper, ink = ("white", "black") if rng.integers(2) else ("0x15202b", "white")
    on_black = f"scale={width}:{height},setsar=1,pad=720:1280:{x}:{y}"
    words = f"text='Look at this':fontsize={rng.integers(32, 52)}:x=30:y={y - rng.integers(70, 130)}"
    page = f"{on_black}:{paper}"
    return Repost(
        f"{page},{_TEXT}:fontcolor={ink}:{words}", frozenset({Change.FRAMED}), bare=page, on_black=on_black
    )


def _mirror(_form: Form, _rng: Generator) -> Repost:
    return Repost("hflip", frozenset({Change.MIRRORED}))


def _at_speed(speed: float) -> Repost:
    return Repost(f"setpts=PTS/{speed:.3f}", frozenset({Change.SPEED}), f"atempo={speed:.3f}")


def _slowed(_form: Form, rng: Generator) -> Repost:
    return _at_speed(rng.uniform(0.7, 0.85))


def _under(first: Repost, overlay: Repost) -> Repost:
    return Repost(
        f"{first.pictures},{overlay.pictures}", first.changes | overlay.changes, bare=first.pictures
    )


def _reframe_and_captions(form: Form, rng: Generator) -> Repost:
    crop, narrow = _reframed(form, rng)
    return _under(crop, _captions(narrow, rng))


KINDS: dict[str, Kind] = {
    "logo": _logo,
    "captions": _captions,
    "filter": _filter,
    "end-card": _end_card,
    "trim": _trim,
    "zoom": _zoom,
    "reframe": lambda form, rng: _reframed(form, rng)[0],
    "vertical": _vertical,
    "blurred-pad": _blurred_pad,
    "in-a-post": _in_a_post,
    "mirror": _mirror,
    "slowed": _slowed,
    "sped-up": lambda _, rng: _at_speed(rng.uniform(1.06, 1.2)),
    "slowed pictures only": lambda form, rng: replace(_slowed(form, rng), sound="anull"),
}
PAIRS: dict[str, Kind] = {
    "reframe and captions": _reframe_and_captions,
    "mirror and logo": lambda form, rng: _under(_mirror(form, rng), _logo(form, rng)),
}
