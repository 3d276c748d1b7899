"""Markdown tables from the results of each suite. `results` maps a clip's name to what the suite gave."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import nan
from statistics import mean, median
from typing import TypeAlias

from .workspace import Result

Results: TypeAlias = Mapping[str, Result]
Score: TypeAlias = tuple[str, Callable[[Result], bool | None]]
"""A column's title, and whether a cell counts in it; None where that has no meaning."""

_LOCATED: Score = ("Located", lambda cell: cell.get("located"))
NOTHING = "Nothing was measured on these clips.\n"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Nothing, if there are no rows."""
    lines = [header, ["---"] * len(header), *rows]
    if not lines[2:]:
        return ""
    return "".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def cells_by_row(results: Results, group: str = "cells") -> dict[str, dict[str, Result]]:
    """Each row's cells, by clip."""
    rows: dict[str, dict[str, Result]] = {}
    for clip, result in results.items():
        for row, cell in result.get(group, {}).items():
            rows.setdefault(row, {})[clip] = cell
    return rows


def share(hits: Iterable[object]) -> str:
    counted = [bool(hit) for hit in hits]
    return f"{sum(counted)}/{len(counted)}" if counted else ""


def altered_spans(results: Results) -> tuple[int, int]:
    """Of the honest copies in any suite: how many spans were called altered, and how many were signed."""
    rows = cells_by_row(results) | cells_by_row(results, "honest")
    # A crop hides part of what was signed, so it is no honest copy.
    cells = [pair for name, row in rows.items() if "crop" not in name for pair in row.items()]
    spans = sum(len(results[clip]["signing"]["span_psnr"]) for clip, _ in cells)
    return sum(cell["statuses"].count("altered") for _, cell in cells), spans


def altered_share(altered: int, spans: int) -> str:
    return f"Honest spans called altered: {altered} of {spans} ({altered / max(spans, 1):.2%})"


def rung_counts(results: Results) -> Counter[str]:
    rungs = sorted((result["signing"].get("psnr_target", 0) for result in results.values()), reverse=True)
    return Counter(f"{rung:g} dB" if rung else "not signed" for rung in rungs)


def _robustness(results: Results) -> str:
    channels = cells_by_row(results)
    rows = [
        [
            channel,
            f"{sum(cell['whole'] for cell in cells.values())}/{len(results)}",
            f"{mean(cell['bit_accuracy'] for cell in cells.values()):.3f}",
            f"{min(cell['bit_accuracy'] for cell in cells.values()):.3f}",
            share(cell["right_id"] for cell in cells.values() if "right_id" in cell),
            sum(cell.get("wrong_id", 0) for cell in cells.values()),
            sum(cell["statuses"].count("altered") for cell in cells.values()),
            sum(cell["wrong_key_accepted"] for cell in cells.values()),
            ", ".join(clip for clip, cell in cells.items() if not cell["whole"]),
        ]
        for channel, cells in channels.items()
    ]
    altered = altered_share(*altered_spans(results))
    header = [
        "Channel",
        "Verified",
        "Mean bit accuracy",
        "Least",
        "Right id",
        "Wrong id",
        "Spans altered",
        "Wrong key accepted",
        "Failed",
    ]
    rungs = table(["Strongest rung", "Clips"], rung_counts(results).items())
    return f"{table(header, rows)}\n{altered}, crops aside.\n\n{rungs}"


def _quality(results: Results) -> str:
    whole = [result for result in results.values() if all(result.values())]
    if not whole:
        return NOTHING
    digits = {"psnr": 2, "ssim": 4, "ms_ssim": 4, "flip": 4}
    ratios = ("luma_flicker", "chroma_flicker", "bytes")
    rows = [
        [
            kind,
            *(f"{median(each[kind][name] for each in whole):.{places}f}" for name, places in digits.items()),
            *(
                f"{median(each[kind][name] / (each['unmarked'][name] + 1e-9) for each in whole):.2f}x"
                for name in ratios
            ),
        ]
        for kind in ("unmarked", "baseline", "signed")
    ]
    flips = [each["signed"]["flip"] / each["baseline"]["flip"] for each in whole]
    header = ["Median", "RGB PSNR", "SSIM", "MS-SSIM", "FLIP", "Luma flicker", "Chroma flicker", "Size"]
    return (
        f"{table(header, rows)}\nFLIP over the baseline (`--mode paper --psnr 42`) on {len(whole)} clips: "
        f"median {median(flips):.3f}, from {min(flips):.2f} to {max(flips):.2f}.\n"
    )


def _rotation(results: Results) -> str:
    signed = [result for result in results.values() if result]

    def summary(cells: list[Result]) -> str:
        accuracy = mean(cell["bit_accuracy"] for cell in cells)
        return f"{sum(cell['whole'] for cell in cells)}/{len(results)}, {accuracy:.3f}"

    rows = [
        [angle, *(summary([each[angle][s] for each in signed]) for s in ("on", "off"))] for angle in signed[0]
    ]
    accepted = sum(
        c["wrong_key_accepted"] for each in signed for pair in each.values() for c in pair.values()
    )
    header = ["Degrees", "Search on: verified, bit accuracy", "Search off"]
    return f"{table(header, rows)}\nWrong key accepted: {accepted}.\n"


def _layouts(results: Results) -> str:
    converted = [result for result in results.values() if result]

    def row(layout: str) -> list[object]:
        cells = [each[layout] for each in converted if each[layout]]
        accuracies = [cell["bit_accuracy"] for cell in cells] or [nan]
        return [
            layout,
            f"{sum(cell['whole'] for cell in cells)}/{len(converted)}",
            f"{mean(accuracies):.3f}",
            f"{min(accuracies):.3f}",
            sum(cell["wrong_key_accepted"] for cell in cells),
        ]

    header = ["Layout", "Verified after fps24", "Mean bit accuracy", "Least", "Wrong key accepted"]
    return table(header, map(row, ("run-length", "indexed")))


def _recording(results: Results) -> str:
    cells = {clip: result["signed"] for clip, result in results.items() if result}
    controls = [result["unmarked"]["verdict"] for result in results.values() if "unmarked" in result]
    failed = [clip for clip, cell in cells.items() if "verified" not in cell["statuses"]]
    row = [
        f"{len(cells) - len(failed)}/{len(results)}",
        f"{mean(cell['bit_accuracy'] for cell in cells.values()):.3f}",
        sum(cell["statuses"].count("altered") for cell in cells.values()),
        sum(cell["wrong_key_accepted"] for cell in cells.values()),
        f"{controls.count('NOT VERIFIED')}/{len(controls)}",
        ", ".join(failed),
    ]
    header = [
        "A verified span",
        "Mean bit accuracy",
        "Spans altered",
        "Wrong key accepted",
        "Unmarked refused",
    ]
    return table([*header, "Failed"], [row])


def edits_table(rows: Mapping[str, Mapping[str, Result]], score: Score = _LOCATED) -> str:
    def blamed(cells: Iterable[Result]) -> str:
        parts = Counter(part for cell in cells for part in sorted(set().union(*cell["differs"])))
        return ", ".join(f"{part} {count}" for part, count in sorted(parts.items()))

    lines = [
        [
            name,
            share(cell["verdict"] != "VERIFIED" for cell in cells.values()),
            share(hit for hit in map(score[1], cells.values()) if hit is not None),
            blamed(cells.values()),
            ", ".join(clip for clip, cell in cells.items() if cell["verdict"] == "VERIFIED"),
        ]
        for name, cells in rows.items()
    ]
    return table(["Edit", "Caught", score[0], "Clips by what differs", "VERIFIED"], lines)


def honest_table(results: Results, passes: Callable[[Result], bool]) -> str:
    rows = cells_by_row(results, "honest")
    lines = [
        [
            name,
            share(map(passes, cells.values())),
            sum(cell["statuses"].count("altered") for cell in cells.values()),
            ", ".join(clip for clip, cell in cells.items() if not passes(cell)),
        ]
        for name, cells in rows.items()
    ]
    altered = altered_share(*altered_spans(results))
    return f"{table(['Honest copy', 'Verified', 'Spans altered', 'Failed'], lines)}\n{altered}.\n"


def _tampering(results: Results) -> str:
    small = cells_by_row(results, "small")
    text = f"{edits_table(cells_by_row(results, 'forbidden'))}\n{edits_table(small)}"
    if overlays := [cell["psnr"] for cells in small.values() for cell in cells.values() if "psnr" in cell]:
        text += (
            f"\nPSNR of the overlay that matches every block: median {median(overlays):.1f} dB, "
            f"at most {max(overlays):.1f}.\n"
        )
    return text


def _transfers(results: Results) -> str:
    reasons = Counter(reason for result in results.values() for reason in result.values())
    return table(["Outcome of a transfer", "Ordered pairs"], reasons.items())


SUMMARIES: dict[str, Callable[[Results], str]] = {
    "robustness": _robustness,
    "quality": _quality,
    "rotation": _rotation,
    "layouts": _layouts,
    "recording": _recording,
    "tampering": _tampering,
    "transfers": _transfers,
}
