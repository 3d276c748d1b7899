"""Read the form that comes with an upload."""

import difflib
import re

from flask import request

from phasesign._media.channels.channel import CHANNELS
from phasesign._media.writing.delivery import check_delivery, parse_bitrate
from phasesign._signing.options import check_message
from phasesign._signing.output_suffix import output_suffix
from verifier_core import LimitError, UsageError, displayable

from .store import Request

MAX_DESCRIPTION_LENGTH = 10_000
FIELDS = ("message", "mode", "survive", "description", "bitrate", "gop")
_LONGEST_FILENAME = 255
_MOST_WARNINGS, _LONGEST_QUOTED_NAME = 10, 40


def read_request(uploaded_name: str) -> Request:
    form = request.form
    mode, message = form.get("mode", "bound"), form.get("message", "")
    check_message(message, mode)
    # An empty value asks for no re-encode at all, whereas no value asks for the default.
    survive = list(dict.fromkeys(filter(None, form.getlist("survive")))) if "survive" in form else None
    for name in survive or ():
        if name not in CHANNELS:
            raise UsageError(f"There is no channel {name!r}.", f"Choose from {', '.join(CHANNELS)}.")
    description = form.get("description", "").replace("\r\n", "\n")
    if len(description) > MAX_DESCRIPTION_LENGTH:
        raise LimitError(f"The description is over {MAX_DESCRIPTION_LENGTH} characters.", "Shorten it.")
    bitrate, gop = (
        parse_bitrate(form.get("bitrate", "").strip() or None),
        _seconds(form.get("gop", "").strip()),
    )
    check_delivery(bitrate, gop)
    filename = re.split(r"[/\\]", uploaded_name)[-1][-_LONGEST_FILENAME:] or "video"
    suffix = output_suffix(filename)
    return Request(filename, message, mode, survive, description or None, suffix, bitrate, gop, _ignored())


def _seconds(text: str) -> float | None:
    try:
        return float(text) if text else None
    except ValueError:
        raise UsageError(
            f"{_quoted(text)} is not a valid keyframe interval.", "Give seconds, such as 2 or 0.5."
        ) from None


def _ignored() -> list[str]:
    """Warnings and not refusals, since clients of the first release may send more than it read."""
    form, files = request.form, request.files
    warnings = [
        f"The field {_quoted(name)} is unknown, and was ignored.{_suggestion(name)}"
        for name in form
        if name not in (*FIELDS, "csrf_token")
    ]
    warnings += [
        f"The file {_quoted(name)} was ignored. Only 'video' is a file." for name in files if name != "video"
    ]
    warnings += [f"{_quoted(name)} in the address was ignored. Send it in the form." for name in request.args]
    warnings += [
        f"The field {_quoted(name)} came more than once. Only the first counts."
        for name in ("video", *FIELDS)
        if name != "survive" and len((files if name == "video" else form).getlist(name)) > 1
    ]
    more = len(warnings) - _MOST_WARNINGS
    return warnings[:_MOST_WARNINGS] + ([f"{more} more fields were ignored."] if more > 0 else [])


def _suggestion(name: str) -> str:
    close = difflib.get_close_matches(name[:_LONGEST_QUOTED_NAME].lower(), FIELDS, n=1)
    return f" Did you mean '{close[0]}'?" if close else ""


def _quoted(name: str) -> str:
    return f"'{displayable(name[:_LONGEST_QUOTED_NAME])}'"
