"""Text as people save it, and text made safe to show beside a verdict."""

import codecs
import re

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Keys and manifests open with an ASCII character, so its zero bytes give a wide encoding away.
_UNMARKED = (
    (rb"[^\0]\0\0\0", "utf-32-le"),
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0", "utf-16-le"),
    (rb"\0[^\0]", "utf-16-be"),
)

# Spelled out rather than taken from unicodedata, so that every Python version shows a text alike:
# controls, line separators, surrogates, the blank Braille cell, and Unicode's default-ignorable characters.
_HIDDEN = re.compile(
    r"[\x00-\x1f\x7f-\x9f\xad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f\u2028-\u202e"
    r"\u2060-\u206f\u2800\u3164\ud800-\udfff\ufe00-\ufe0f\ufeff\uffa0\ufff0-\ufffb"
    r"\U0001bca0-\U0001bca3\U0001d173-\U0001d17a\U000e0000-\U000e0fff]"
)
# Persian, Indic, Mongolian, Han and emoji spelling needs these joiners and variation selectors.
_SHAPING = re.compile(r"[\u180b-\u180f\u200c\u200d\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_FIRST_SHAPED_CHARACTER = "\u0600"  # Latin, Greek, Cyrillic and Hebrew lie below.
_EMOJI_STYLE, _JOINER, _KEYCAP = "\ufe0f", "\u200d", "\u20e3"


def decode_text(data: bytes | str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Raises UnicodeError."""
    if not isinstance(data, str):
        data = bytes(data)
        data = data.decode(_encoding(data))
    return data.lstrip("\ufeff")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    for pattern, encoding in _UNMARKED:
        if re.match(pattern, data):
            return encoding
    return "utf-8"


def displayable(text: str) -> str:
    """Replace control, direction and invisible characters with visible escapes such as `\\u202e`."""
    return _HIDDEN.sub(_show, text)


def _show(match: re.Match[str]) -> str:
    if _shapes_a_character(match.string, match.start()):
        return match[0]
    return match[0].encode("unicode_escape").decode("ascii")


def _shapes_a_character(text: str, index: int) -> bool:
    if index == 0 or not _SHAPING.match(text, index):
        return False
    before = text[index - 1]
    if before + text[index] == _EMOJI_STYLE + _JOINER:
        return _shapes_a_character(text, index - 1)
    if text[index] == _EMOJI_STYLE and (
        before in "©®" or (before in "#*0123456789" and text.startswith(_KEYCAP, index + 1))
    ):
        return True
    return before >= _FIRST_SHAPED_CHARACTER and not before.isspace() and not _HIDDEN.match(before)
