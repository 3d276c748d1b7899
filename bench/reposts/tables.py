"""The tables of the suite `reposts`."""

from collections.abc import Callable, Iterable, Mapping
from operator import itemgetter
from statistics import median

from ..tables import Results, cells_by_row, share, table
from ..workspace import Result

_TIME = "Times a decode: CPU, wall"
_REPOST_COLUMNS = {
    "Signer found": "found",
    "Named": "named",
    "Boxes": "placed",
    "A span altered": "altered",
    "VERIFIED though added to or cut": "wrongly_verified",
}


def _is_explained(cell: Result) -> bool:
    return cell["named"] and cell["placed"] and not (cell["altered"] or cell["wrongly_verified"])


def _is_verified(cell: Result) -> bool:
    return bool(cell["named"] and cell["verdict"] == "VERIFIED")


def _time(cells: Iterable[Result]) -> str:
    ratios = [(cell["cpu_ratio"], cell["wall_ratio"]) for cell in cells]
    return ", ".join(f"{median(each):.1f}" for each in zip(*ratios, strict=True))


def _clips(cells: Mapping[str, Result], holds: Callable[[Result], bool]) -> str:
    return ", ".join(
        clip + (f" ({cell['under']})" if cell.get("under") else "")
        for clip, cell in cells.items()
        if holds(cell)
    )


def _reposts(results: Results, group: str, title: str, passes: Callable[[Result], bool]) -> str:
    rows = [
        [
            row,
            share(map(passes, cells.values())),
            *(share(cell[name] for cell in cells.values()) for name in _REPOST_COLUMNS.values()),
            _time(cells.values()),
            _clips(cells, lambda cell: not passes(cell)),
        ]
        for row, cells in cells_by_row(results, group).items()
    ]
    return table(["Copy", title, *_REPOST_COLUMNS, _TIME, "Failed"], rows)


def _without_the_reference(results: Results) -> str:
    def is_named(cell: Result) -> bool:
        return bool(set(cell["alone"]["changes"]) & set(cell["true_changes"]))

    def is_accused(cell: Result) -> bool:
        return "altered" in cell["alone"]["statuses"]

    rows = [
        [
            row,
            share(is_named(cell) for cell in cells.values() if cell["true_changes"]),
            share(map(is_accused, cells.values())),
            share(cell["alone"]["verdict"] == "VERIFIED" for cell in cells.values()),
            _clips(cells, is_accused),
        ]
        for row, cells in (cells_by_row(results, "edited") | cells_by_row(results, "honest")).items()
    ]
    return table(["Without the reference", "Cause named", "A span altered", "VERIFIED", "Accused"], rows)


def _fakes(results: Results) -> str:
    rows = [
        [
            row,
            share(cell["matching"] for cell in cells.values()),
            share(cell["partly_matching"] for cell in cells.values() if cell["partly_matching"] is not None),
            share(cell["altered"] for cell in cells.values()),
            _time(cells.values()),
            _clips(cells, itemgetter("matching")),
        ]
        for row, cells in cells_by_row(results, "fakes").items()
    ]
    return table(["Fake", "Reported as matching", "A stretch of it", "A span altered", _TIME, "Missed"], rows)


def _impostors(results: Results) -> str:
    rows = [
        [row, share(cell["matched"] for cell in cells.values()), _clips(cells, itemgetter("matched"))]
        for row, cells in cells_by_row(results, "impostors").items()
    ]
    return table(["Other footage", "Matched", "Clips"], rows)


def _sizes(results: Results) -> str:
    signed = {clip: result for clip, result in results.items() if result}
    groups = {
        "720p": {clip: each for clip, each in signed.items() if each["short_side"] >= 720},
        "Smaller": {clip: each for clip, each in signed.items() if each["short_side"] < 720},
    }
    rows = []
    for name, group in groups.items():
        if shares := {clip: result["reference_share"] for clip, result in group.items()}:
            largest = max(shares, key=shares.__getitem__)
            rows.append(
                [name, len(shares), f"{median(shares.values()):.2%}", f"{shares[largest]:.2%} ({largest})"]
            )
    return table(["Reference over signed file", "Clips", "Median", "Most"], rows)


def summary(results: Results) -> str:
    unsigned = ", ".join(clip for clip, result in results.items() if not result)
    parts = [
        _reposts(results, "edited", "All right", _is_explained),
        _reposts(results, "honest", "VERIFIED", _is_verified),
        _without_the_reference(results),
        _fakes(results),
        _impostors(results),
        _sizes(results),
        unsigned and f"Not signed, and so in no table: {unsigned}.\n",
    ]
    return "\n".join(filter(None, parts))
