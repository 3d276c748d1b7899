"""The publisher's name and logo, made fit to stand on the page."""

import io
import warnings
from pathlib import Path

from PIL import Image, ImageOps

from verifier_core import LimitError, UsageError, displayable

MAX_NAME_LENGTH = 80
MAX_LOGO_BYTES = 5 << 20
MAX_LOGO_SIDE = 4096

_LOGO_FORMATS = ("PNG", "JPEG", "WEBP")
_LOGO_BOX = (480, 120)  # three times the size at which the page shows it
_LOGO_ADVICE = "Give a PNG, JPEG or WebP file. SVG is not taken, because it can hold scripts."


def site_name(name: str) -> str:
    """On one line, and safe to show."""
    name = " ".join(name.split())
    if not name:
        raise UsageError("The site's name is empty.", "Give a name, or leave it out.")
    if len(name) > MAX_NAME_LENGTH:
        raise LimitError(
            f"The site's name has {len(name)} characters; the limit is {MAX_NAME_LENGTH}.", "Shorten it."
        )
    return displayable(name)


def logo_png(path: Path) -> bytes:
    """The logo's pixels in a new PNG file. Nothing else in the given file reaches the site."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_LOGO_BYTES + 1)
    except OSError as error:
        raise UsageError(f"The logo {path} cannot be read: {error.strerror}.", _LOGO_ADVICE) from error
    if len(data) > MAX_LOGO_BYTES:
        raise LimitError(
            f"The logo is larger than the limit of {MAX_LOGO_BYTES >> 20} MiB.", "Scale it down."
        )
    try:
        logo = _decoded(data)
    except (OSError, ValueError, SyntaxError) as error:
        raise UsageError(f"The logo {path} is damaged, or is not an image.", _LOGO_ADVICE) from error
    logo.thumbnail(_LOGO_BOX, Image.Resampling.LANCZOS)
    logo.info.clear()
    buffer = io.BytesIO()
    logo.save(buffer, "PNG")
    return buffer.getvalue()


def _decoded(data: bytes) -> Image.Image:
    too_large = LimitError(f"The logo is larger than {MAX_LOGO_SIDE} pixels a side.", "Scale it down.")
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(data), formats=_LOGO_FORMATS)
    except Image.DecompressionBombError:
        raise too_large from None
    if max(image.size) > MAX_LOGO_SIDE:
        raise too_large
    return ImageOps.exif_transpose(image).convert("RGBA")
