"""The frozen vectors of format 2."""

import json
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "vectors/format-2"
VECTORS = json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))


def assert_as_expected(report, vector):
    found = report | {
        "statuses": [span["status"] for span in report["spans"]],
        "differs": sorted({part for span in report["spans"] for part in span["differs"]} - {"picture"}),
        "changes": sorted(report["changes"]),
    }
    assert {field: found[field] for field in vector["expected"]} == vector["expected"], vector["name"]
