"""The record file that `sign` and `batch` append to."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasesign._base.errors import OutputError
from phasesign._storage import ledger
from phasesign._storage.ledger import Entry
from verifier_core import UsageError

FROZEN_LINE = (
    '{"phasesign-record": 1, "time": "2026-12-20T09:00:00Z", "event": "signed", "key_id": "0a", '
    '"video_id": "000000000001", "mode": "bound", "message": "\\u65b0", "file": "a.mp4", '
    '"input_sha256": "1", "output_sha256": "2", "reference_sha256": "3", "note": null}\n'
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "record.jsonl"


def entry(number, **fields):
    return Entry(key_id="0a", video_id=f"{number:012x}", time="2026-12-20T09:00:00Z", **fields)


def test_version_1_is_written_and_read(path):
    hashes = {"input_sha256": "1", "output_sha256": "2", "reference_sha256": "3"}
    signed = entry(1, mode="bound", message="新", file="a.mp4", **hashes)
    ledger.append(path, signed)
    assert (path.read_text(), list(ledger.read(path))) == (FROZEN_LINE, [signed])


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(text=st.text(st.characters()), cut=st.integers(2, 200))
def test_any_text_comes_back_and_a_line_cut_anywhere_harms_no_other(tmp_path_factory, text, cut):
    path = tmp_path_factory.mktemp("record") / "record.jsonl"
    whole = [entry(number, message=text) for number in range(2)]
    for each in whole:
        with path.open("ab") as file:
            file.write(entry(9, message=text).to_line()[:cut])
        before = path.read_bytes()
        ledger.append(path, each)
        assert path.read_bytes().startswith(before)
    assert list(ledger.read(path)) == whole


def test_writers_at_once_add_each_entry_once(path):
    entries = [entry(number) for number in range(12)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda each: ledger.append_missing(path, [each]), sorted(entries * 3, key=str)))
    assert sorted(ledger.read(path), key=str) == entries


@pytest.mark.parametrize("contents", [b"\0\0\0\x18ftypmp42", b'{\n  "phasesign": 1\n}\n', b"\nnotes"])
def test_another_file_is_never_appended_to(path, contents):
    path.write_bytes(contents)
    with pytest.raises(OutputError, match="not a phasesign record"):
        ledger.append(path, entry(1))
    assert [file.read_bytes() for file in path.parent.iterdir()] == [contents]


@pytest.mark.parametrize(("name", "words"), [(".", "folder"), ("no/a", "No such"), ("a.CSV", "JSON Lines")])
def test_a_bad_path_is_named_at_once(tmp_path, name, words):
    with pytest.raises((OutputError, UsageError), match=words):
        ledger.prepare(tmp_path / name)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (FROZEN_LINE.replace(": 1,", ": 2,"), "version 2"),
        (FROZEN_LINE.replace('"0a"', "7"), "no entry"),
        ('{"phasesign-record": 1}', "no entry"),
        ("time,event", "no entry"),
        pytest.param(FROZEN_LINE.replace("a.mp4", "a" * ledger.MAX_LINE_BYTES), "no entry", id="long"),
    ],
)
def test_a_line_of_something_else_is_named(path, line, words):
    path.write_text(FROZEN_LINE + line)
    with pytest.raises(UsageError, match=f"Line 2 .* {words}"):
        list(ledger.read(path))
