"""A slower detector for a span that the usual one just fails to read. It gains about half a dB.

It leaves out the smeared start of each run, takes away the part of Cb that merely follows moving luma, and
distrusts places where luma moved or where Cb changed within a run.
"""

import numpy as np

from verifier_core._base.arrays import Real
from verifier_core._signal.detector import whiten
from verifier_core._signal.geometry import Geometry
from verifier_core._signal.resample import blur, local_mean

from .acquisition import Guess
from .sheets import GRID, to_slots
from .window import Window

_HALVES = ((0.08, 0.52), (0.52, 0.96))  # of a run
_LUMA_FOLLOWING, _LUMA_FLOOR = 0.8, 10.0
_LUMA_DISTRUST, _DRIFT_DISTRUST = 0.004, 0.3
_VARIANCE_FLOOR = 0.2


def _half_runs(window: Window, plane: str, guess: Guess, geometry: Geometry) -> Real:
    """(sheets, run, half, rows, columns), whitened."""
    run = guess.seconds / guess.sheets.runs
    means = [
        window.mean(plane, guess.start + (index + since) * run, guess.start + (index + until) * run)
        for index in range(guess.sheets.runs)
        for since, until in _HALVES
    ]
    return whiten(geometry.rectify(np.stack(means), GRID)).reshape(-1, 2, 2, *GRID)


def read_slots(window: Window, guess: Guess, geometry: Geometry) -> Real:
    halves, luma_halves = (_half_runs(window, plane, guess, geometry) for plane in ("cb", "luma"))
    cb, luma = ((each[:, 0] - each[:, 1]).mean(axis=1) / 2 for each in (halves, luma_halves))
    cb -= _LUMA_FOLLOWING * luma * local_mean(cb * luma, 4) / (local_mean(luma * luma, 4) + _LUMA_FLOOR)
    drift = ((halves[:, :, 0] - halves[:, :, 1]) ** 2).mean(axis=1)
    variance = local_mean(cb * cb) + blur(_LUMA_DISTRUST * luma * luma + _DRIFT_DISTRUST * drift, passes=4)
    weighted = geometry.masked(cb / (variance + _VARIANCE_FLOOR))
    return to_slots(guess.sheets.carrier.read(weighted))
