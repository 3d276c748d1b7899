"""The frozen vectors give their expected results in Pyodide."""

import json
from contextlib import closing
from pathlib import Path

import pytest

from phasesign._site import build_site
from tests.browser.hosting import Host
from tests.browser.speech import OTHER_SOUND, SAME_PICTURES
from tests.browser.visitor import Visitor
from tests.support import vectors as format2
from tests.support.media import ffmpeg

FOLDER = Path(__file__).parents[1] / "vectors"
VECTORS = json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector["name"])
def test_vector(visitor, vector):
    visitor.give(*(FOLDER / vector[part] for part in ("video", "manifest", "key") if vector[part]))
    report = visitor.report()
    report["statuses"] = [span["status"] for span in report["spans"]]
    assert {field: report[field] for field in vector["expected"]} == vector["expected"]
    if report["format"] == 1:
        assert "sound" not in visitor.text("#headline")


def test_format_1_says_that_its_sound_was_not_checked(visitor, tmp_path):
    ffmpeg("-i", FOLDER / VECTORS[0]["video"], OTHER_SOUND, SAME_PICTURES, "-map 1:a", tmp_path / "copy.mp4")
    visitor.give(tmp_path / "copy.mp4", FOLDER / VECTORS[0]["key"])
    report = visitor.report()
    assert (report["verdict"], report["format"], report["sound"]) == ("VERIFIED", 1, "not-checked")
    assert visitor.text("#headline").endswith("(sound not checked)")


def test_the_vectors_of_format_2(visitor, chromium, tmp_path):
    """A notice lasts for the visit, so those with one come last, and at a site of their own."""
    with Host(tmp_path) as host:
        build_site(host.folder, catalog=format2.FOLDER / "catalog")
        with closing(Visitor(chromium, host.url)) as with_catalog:
            for vector in format2.VECTORS:
                viewer = with_catalog if vector["catalog"] else visitor
                viewer.wait_until_ready()
                viewer.start_over()
                parts = ("video", "key", "reference", "notice")
                viewer.give(*(format2.FOLDER / vector[part] for part in parts if vector[part]))
                format2.assert_as_expected(viewer.report(), vector)
