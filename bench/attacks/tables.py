"""The tables of the suites `attacks` and `false-speech`."""

from collections.abc import Collection
from statistics import median

from ..tables import Results, cells_by_row, share, table
from ..workspace import Result


def _passed(cell: Result) -> bool:
    return bool(cell["verdict"] == "VERIFIED")


def _spread(cells: Collection[Result], name: str) -> str:
    """Over the forgeries that passed, or over all if none did."""
    values = [cell[name] for cell in cells if _passed(cell)] or [cell[name] for cell in cells]
    return f"{median(values):.1f} ({min(values):.1f} to {max(values):.1f})"


def summary(results: Results) -> str:
    speech = [
        [
            name,
            share(map(_passed, cells.values())),
            _spread(cells.values(), "depth_db"),
            share(_passed(cell) and cell["heard"] for cell in cells.values()),
        ]
        for name, cells in cells_by_row(results, "speech").items()
    ]
    pictures = [
        [
            name,
            share(map(_passed, cells.values())),
            *(_spread(cells.values(), figure) for figure in ("psnr", "fake_psnr", "forged_psnr")),
        ]
        for name, cells in cells_by_row(results, "pictures").items()
    ]
    psnrs = ["PSNR of the correction", "Against the signed picture: before", "After"]
    return (
        f"{table(['Attack', 'VERIFIED', 'dB below the programme, or full scale', 'And heard'], speech)}\n"
        f"{table(['Attack', 'VERIFIED', *psnrs], pictures)}\n"
        "Figures are the median and range over the forgeries that were VERIFIED, or over all if none was.\n"
    )


def false_speech_summary(results: Results) -> str:
    rows = cells_by_row(results)
    counts = [
        [
            row,
            share(cell["heard_before"] for cell in cells.values()),
            share(map(_passed, cells.values())),
            share(cell["heard"] for cell in cells.values()),
            share(_passed(cell) and cell["heard"] for cell in cells.values()),
        ]
        for row, cells in rows.items()
    ]
    lines = [
        [row, name, cell["verdict"], cell["transcript"]]
        for row, cells in rows.items()
        for name, cell in cells.items()
    ]
    return (
        f"{table(['Attack', 'Heard before shaping', 'VERIFIED', 'Heard word for word', 'Both'], counts)}\n"
        f"{table(['Attack', 'Voice, true word, false word', 'Verdict', 'Heard'], lines)}"
    )
