"""The tables of the suite `sound`."""

from ..tables import Results, cells_by_row, edits_table, honest_table, share


def summary(results: Results) -> str:
    edits = cells_by_row(results, "edits")
    text = f"{honest_table(results, lambda cell: cell['whole'] and cell['sound'] == 'matches')}\n"
    text += edits_table(edits)
    for name, cells in edits.items():
        if places := [caught for cell in cells.values() for caught in cell.get("caught_elsewhere", ())]:
            text += f"\n{name}, at further places, by the check of the sound alone: {share(places)} caught.\n"
    if voiceless := [clip for clip, result in results.items() if result and not result["has_voice"]]:
        text += (
            f"\nNo other clip has speech, so the rows that need a voice are missing for {len(voiceless)}.\n"
        )
    return text
