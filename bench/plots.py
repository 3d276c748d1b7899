"""The paper's three plots: bit accuracy per channel, the rung distribution, and the rotation sweep."""

from pathlib import Path

from matplotlib.figure import Figure

from .tables import Results, cells_by_row, rung_counts


def robustness(results: Results, path: Path) -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    accuracy, rungs = figure.subplots(1, 2, width_ratios=(3, 1))
    channels = cells_by_row(results)
    for verified, marker, colour in ((True, "o", "tab:blue"), (False, "x", "tab:red")):
        points = [
            (place, cell["bit_accuracy"])
            for place, cells in enumerate(channels.values())
            for cell in cells.values()
            if cell["whole"] == verified
        ]
        label = "verified" if verified else "not verified"
        accuracy.plot(
            [x for x, _ in points], [y for _, y in points], marker, color=colour, alpha=0.5, label=label
        )
    accuracy.axhline(0.5, color="grey", linestyle="--")
    accuracy.set_xticks(range(len(channels)), list(channels), rotation=40, ha="right")
    accuracy.set_ylabel("bit accuracy, one point per clip")
    accuracy.legend(loc="lower left")
    counts = rung_counts(results)
    rungs.bar(list(counts), list(counts.values()))
    rungs.set(xlabel="strongest rung", ylabel="clips")
    figure.savefig(path, dpi=90)


def rotation(results: Results, path: Path) -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for number, sweep in enumerate(results.values()):
        for search, style, colour in (("on", "-", "tab:blue"), ("off", "--", "tab:red")):
            accuracies = [cell[search]["bit_accuracy"] for cell in sweep.values()]
            label = None if number else f"search {search}"
            axes.plot([float(angle) for angle in sweep], accuracies, style, color=colour, label=label)
    axes.set(xlabel="degrees", ylabel="bit accuracy")
    axes.legend()
    figure.savefig(path, dpi=90)


PLOTS = {"robustness": robustness, "rotation": rotation}
