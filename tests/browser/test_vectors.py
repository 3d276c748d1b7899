"""The frozen vectors give their expected results in Pyodide."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "vectors"
VECTORS = json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector["name"])
def test_vector(stranger, vector):
    stranger.give(*(FOLDER / vector[part] for part in ("video", "manifest", "key") if vector[part]))
    report = stranger.report()
    report["statuses"] = [span["status"] for span in report["spans"]]
    assert {field: report[field] for field in vector["expected"]} == vector["expected"]
