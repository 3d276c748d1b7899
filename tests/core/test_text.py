import sys
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier_core._base.text import decode_text, displayable


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_encoding_reads_alike(encoding, mark):
    text = '{"name": "Rédaction 新闻 📰"}\r\n'
    assert decode_text((mark + text).encode(encoding)) == text


def test_a_legacy_code_page_is_not_guessed():
    with pytest.raises(UnicodeError):
        decode_text("Rédaction".encode("cp1252"))


@pytest.mark.parametrize(
    "text",
    [
        "Rédaction",
        "新闻 2026",
        "שלום",
        "می\u200cروم",
        "क्\u200dष",
        "👩\u200d💻",
        "❤\ufe0f\u200d🔥",
        "1\ufe0f\u20e3",
        r"C:\new",
    ],
)
def test_any_script_stays_as_written(text):
    assert displayable(text) == text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("a\nVERIFIED", r"a\nVERIFIED"),
        ("\x1b[2J\x9b", r"\x1b[2J\x9b"),
        ("a\u202eb", r"a\u202eb"),
        ("News\u200droom", r"News\u200droom"),
        ("新\u200d\u200d", "新\u200d" + r"\u200d"),
        ("\u3164", r"\u3164"),
        ("a\U000e0041", r"a\U000e0041"),
        ("name\udcff", r"name\udcff"),
    ],
)
def test_disguises_become_visible(text, shown):
    assert displayable(text) == shown


def test_no_control_or_direction_character_gets_through():
    steering = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI", "BN", "B", "S"}
    for character in map(chr, range(sys.maxunicode + 1)):
        category = unicodedata.category(character)
        if category in ("Cc", "Cs", "Zl", "Zp") or (
            category == "Cf" and unicodedata.bidirectional(character) in steering
        ):
            assert displayable("a" + character).isascii() and displayable("a" + character).isprintable()


@settings(derandomize=True, deadline=None)
@given(st.text() | st.text("a1新©\u200d\ufe0f\u20e3\u202e\n "))
def test_showing_twice_changes_nothing(text):
    assert displayable(displayable(text)) == displayable(text)
