"""The tables of the suite `fakes`."""

from ..tables import Results, Score, cells_by_row, edits_table, honest_table, table

_NAMED: Score = ("Names face or sound", lambda cell: bool({"face", "sound"} & set().union(*cell["differs"])))


def summary(results: Results) -> str:
    edits = cells_by_row(results, "edits")
    mouths = [
        [clip, f"{cell['mouth_psnr']:.1f}", cell["verdict"]]
        for cells in edits.values()
        for clip, cell in cells.items()
        if "mouth_psnr" in cell
    ]
    return "\n".join(
        [
            edits_table(edits, _NAMED),
            honest_table(results, lambda cell: cell["whole"]),
            table(["Mouth from a second later", "PSNR against the true mouth", "Verdict"], mouths),
        ]
    )
