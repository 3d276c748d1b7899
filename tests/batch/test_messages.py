"""`--messages`: the table as people save it, and all that is wrong with it named before any signing."""

import csv
import io
import json
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasesign._batch import SheetError, read_sheet, sheet
from phasesign._batch.messages import assign
from phasesign._cli.main import main
from verifier_core import PhasesignError

CAFE = Path("day 1", unicodedata.normalize("NFD", "café.mp4"))
TABLE = 'file,message,description\na.mp4,"Zürich, 9:00",\nday 1/café.mp4,Desk,"One; ""two""\nthree"\n'
TEXTS = {
    Path("a.mp4"): {"message": "Zürich, 9:00"},
    CAFE: {"message": "Desk", "description": 'One; "two"\nthree'},
}


@pytest.fixture
def read(tmp_path):
    def read(table, videos=TEXTS, encoding=None, **options):
        (tmp_path / "m.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        found = read_sheet(tmp_path / "m.csv", encoding)
        texts, warnings = assign(found, Path("incoming"), list(map(Path, videos)), options)
        read.warnings = found.warnings + warnings
        return texts

    return read


def written(rows, separator):
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    return text.getvalue()


ROWS = list(csv.reader(io.StringIO(TABLE)))
FORMS = {
    **{name: TABLE.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{repr(separator): written(ROWS, separator) for separator in ";\t|"},
    "old line ends": TABLE.replace("\n", "\r"),
    "headings": TABLE.replace("file,message,description", "File Name , MESSAGE,Description,,"),
    "title": 'Uploads, "December\n\nsep=,\n' + TABLE,
    "empty rows": TABLE.replace("\nday", "\n\n,,\n \nday") + ",,\n\x1a",
    "other order": written([[number or "", *row[::-1]] for number, row in enumerate(ROWS)], ","),
    "relative paths": TABLE.replace("day 1/", ".\\day 1\\").replace("a.mp4", "incoming/A.MP4"),
    "full paths": TABLE.replace("day 1/", "D:\\v\\day 1\\").replace("a.mp4", '"""D:\\v\\a.mp4"""'),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_table_says_the_same(read, form):
    assert (read(FORMS[form]), read.warnings) == (TEXTS, [])


def test_a_western_code_page_is_read_and_said_to_be_a_guess(read):
    assert read(TABLE.encode("cp1252")) == TEXTS
    assert "read as Windows-1252: line 2 has 'a.mp4,\"Zürich, 9:00\",'" in read.warnings[0]


@pytest.mark.parametrize(
    ("message", "encoding"),
    [
        ("Příliš", "cp1250"),
        ("Łódź", "cp1250"),
        ("Новости", "cp1251"),
        ("Beşiktaş", "cp1254"),
        ("ニュース", "cp932"),
        ("新闻", "gbk"),
        ("Zürich", "mac-roman"),
        ("Zürich", "cp850"),
    ],
)
def test_any_other_code_page_must_be_named(read, message, encoding):
    table, texts = f"file,message\na.mp4,{message}", {Path("a.mp4"): {"message": message}}
    with pytest.raises(PhasesignError, match=r"line 2 .* --messages-encoding"):
        read(table.encode(encoding), texts)
    assert read(table.encode(encoding), texts, encoding) == read(table, texts, encoding) == texts


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "no row that names"),
        ("a.mp4,Desk", "no row that names"),
        ("file,message,Message", "two columns for the message"),
        ('file,message\n\na.mp4,"Desk\nb.mp4,Desk', "line 3 .* cannot be read"),
        (b"PK\3\4", "workbook"),
        (TABLE.encode() + "b.mp4,é".encode("cp1252"), "Line 5 .* not valid Unicode"),
        ("file,message\n" + " " * 200, "limit"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(read, monkeypatch, table, words):
    monkeypatch.setattr(sheet, "MAX_SHEET_BYTES", 200)
    with pytest.raises(PhasesignError, match=words):
        read(table)


def test_every_problem_is_named_at_once(read):
    rows = [
        "a.mp4,A",
        "A.mp4,Again",
        "day 2/b.mp4,B",
        ",C",
        f"c.mp4,{'é' * 33}",
        "d.mp4,",
        "e.mp4,Oslo, Norway",
    ]
    rows += ["F.mp4,F", "C:/v/g.mp4,G", "C:/v/day 2/h.mp4,H", 'i.mp4,"I\nJ"']
    with pytest.raises(SheetError) as refusal:
        read("\n".join(["file,message", *rows]), [f"{name}.mp4" for name in "abcdefghi"] + ["f.MP4"])
    assert [problem.split(". ")[0] for problem in refusal.value.problems] == [
        "Line 3: a.mp4 has a row already, on line 2.",
        "Line 4: There is no video 'day 2/b.mp4' in incoming.",
        "Line 5: It names no file.",
        "Line 6: The message is 66 bytes of UTF-8; the limit in mode bound is 64 bytes",
        "Line 7: The message is empty",
        "Line 8: It has more cells than there are columns",
        "Line 9: 'F.mp4' could be f.MP4 or f.mp4.",
        "Line 11: 'C:/v/day 2/h.mp4' starts from another folder than line 10 does.",
        "Line 12: The message has a line break or a hidden character",
        *(f"{name} has no row." for name in ("b.mp4", "f.MP4", "f.mp4")),
    ]


def test_a_message_for_all_fills_the_gaps_aloud(read):
    assert read("file,message,descripton\na.mp4,,x", ["a.mp4", "b.mp4"], message="All") == {Path("a.mp4"): {}}
    assert "not used: 'descripton'" in read.warnings[0]
    assert read.warnings[1:] == ["b.mp4 has no row, and gets the text of --message."]


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    texts=st.lists(st.text(st.sampled_from('a é新,;\t|"\n\u2028=')).map(str.strip), min_size=2, max_size=2),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
)
def test_any_text_comes_through(tmp_path_factory, texts, separator, encoding):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(written([ROWS[0], ["a.mp4", *texts]], separator).encode(encoding))
    assert [[row.message, row.description] for row in read_sheet(path).rows] == [texts]


def test_the_command_signs_nothing_until_the_table_is_right(
    stand_in, source, output, key_path, tmp_path, capsys
):
    def batch(table, *options):
        (tmp_path / "m.csv").write_text(table)
        arguments = [source, "-o", output, "--key", key_path, "--messages", tmp_path / "m.csv", *options]
        return main(["batch", *map(str, arguments)]), *capsys.readouterr()

    (source / "b.mp4").write_text("b")
    status, _, errors = batch("file,message\na.mp4,A\n\x1b.mp4,B")
    assert (status, stand_in.calls) == (2, [])
    assert errors.splitlines()[:2] == [
        rf"Line 3: There is no video '\x1b.mp4' in {source}.",
        "b.mp4 has no row.",
    ]

    options = "--description", "All", "--bitrate", "4M", "--gop", "2"
    assert batch("file,message,description\na.mp4,A,Own\nb.mp4,B", *options)[0] == 0
    asked = [[call[name] for name in ("message", "description", "bitrate", "gop")] for call in stand_in.calls]
    assert asked == [["A", "Own", "4M", 2], ["B", "All", "4M", 2]]
    _, report, _ = batch("file,message,description\na.mp4,A,Own\nb.mp4,Mended", *options, "--json")
    assert [file["status"] for file in json.loads(report)["files"]] == ["unchanged", "signed"]
