"""Names that a reader could take for each other."""

import pytest

from tests.support.keys import fixed_key
from verifier_core import PublicKey, namesakes
from verifier_core._trust.names import namesake_groups

FIRST, SECOND = (fixed_key(name).public_key.raw for name in "ab")
NAME = "Daily Morning Post"


@pytest.mark.parametrize(
    ("name", "other"),
    [
        (NAME, NAME),
        (NAME, "DAILY  morning-post."),
        (NAME, "DailyMorning\xa0Post"),
        (NAME, "Dai\u200bly Mor\u2060ning\u202e Post\ufe0f"),
        (NAME, "\uff24aily \U0001d40corning Po\ufb06"),
        (NAME, "D\u0430\u0456l\u0443 \u041c\u043erning \u0420\u043e\u0455t"),
        (NAME, "D\u03b1\u03b9ly \u039c\u03bfr\u03b7ing \u03a1\u03bfs\u03c4"),
        (NAME, "DaiIy M0rn1ng P0st"),
        (NAME, "Dai|y Moming Post"),
        (NAME, "Da\u0131\u0142y Mo\u0308rnin\u0261 \u1d18øst"),
        ("BBC NEWS", "\u0412\u0392\u0421 \u039d\u0415VVS"),
        ("Новости", "НОВОСТИ"),
        ("Καθημερινή", "ΚΑΘΗΜΕΡΙΝΗ"),
        ("الجزيرة", "الجـز\u06ccرة"),
        ("…", "…"),
    ],
    ids=ascii,
)
def test_look_alikes(name, other):
    first, second = PublicKey(FIRST, name), PublicKey(SECOND, other)
    assert namesakes(first, [first, second]) == [second] and namesakes(second, [first]) == [first]
    assert namesake_groups([first, second, first]) == [[first, second]]


@pytest.mark.parametrize(
    ("name", "other"),
    [(NAME, "Daily Evening Post"), ("newsroom", "newsroom-2"), ("新闻", "日报"), ("📰", "📺"), ("", "")],
    ids=ascii,
)
def test_other_names(name, other):
    first, second = PublicKey(FIRST, name), PublicKey(SECOND, other)
    assert namesakes(first, [second]) == namesake_groups([first, second]) == []


def test_a_key_is_not_its_own_namesake():
    assert namesakes(PublicKey(FIRST, NAME), [PublicKey(FIRST, NAME.upper())]) == []
