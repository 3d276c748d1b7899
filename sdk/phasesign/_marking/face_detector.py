"""Find the faces in one picture, with libfacedetection where it has a wheel, and else with OpenCV."""

import importlib
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import TypeAlias

import numpy as np

from phasesign._base.errors import SetupError
from verifier_core._toolkit import Integers, Real

_LEAST_CONFIDENCE, _SURE_CONFIDENCE = 0.6, 0.8
_CASCADE_NEIGHBOURS = 3
_one_at_a_time = threading.Lock()  # neither library's detector may be shared between threads


@dataclass(frozen=True)
class Sighting:
    """In pixels, as (x, y)."""

    mouth: Real
    size: Real
    sure: bool


Detector: TypeAlias = Callable[[Integers], list[Sighting]]
"""Takes (rows, columns, 3) bytes of blue, green and red."""


def libfacedetection() -> Detector:
    # Its OpenMP threads would spin on the cores that the codecs need. They read this once, on loading.
    before = os.environ.get("OMP_NUM_THREADS")
    os.environ["OMP_NUM_THREADS"] = "1"
    try:
        yuface = importlib.import_module("yuface")
    finally:
        del os.environ["OMP_NUM_THREADS"]
        os.environ.update({} if before is None else {"OMP_NUM_THREADS": before})

    def detect(picture: Integers) -> list[Sighting]:
        found = zip(*yuface.detect(picture, _LEAST_CONFIDENCE), strict=True)
        return [
            Sighting(
                points[6:].reshape(2, 2).mean(axis=0),
                box[2:].astype(float),
                percent >= 100 * _SURE_CONFIDENCE,
            )
            for percent, box, points in found
        ]

    return detect


def opencv() -> Detector:
    """Its cascades find upright faces, seen from the front or the side. They give no landmarks."""
    cv2 = importlib.import_module("cv2")
    front, side = (
        cv2.CascadeClassifier(f"{cv2.data.haarcascades}haarcascade_{name}.xml")
        for name in ("frontalface_alt2", "profileface")
    )

    def detect(picture: Integers) -> list[Sighting]:
        zoom = 1.5  # the cascades see nothing under 20 pixels
        grey = cv2.resize(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), None, fx=zoom, fy=zoom)
        boxes = [*front.detectMultiScale(grey, 1.15, _CASCADE_NEIGHBOURS)]
        if not boxes:
            boxes += [*side.detectMultiScale(grey, 1.2, _CASCADE_NEIGHBOURS)]
            mirrored = side.detectMultiScale(cv2.flip(grey, 1), 1.2, _CASCADE_NEIGHBOURS)
            boxes += [np.array([grey.shape[1] - x - w, y, w, h]) for x, y, w, h in mirrored]
        return [
            Sighting((box[:2] + box[2:] * (0.5, 0.78)) / zoom, box[2:] * (0.8, 1.08) / zoom, False)
            for box in boxes
        ]

    return detect


@cache
def _detector() -> Detector:
    if find_spec("yuface"):
        return libfacedetection()
    if find_spec("cv2") and hasattr(importlib.import_module("cv2"), "CascadeClassifier"):
        return opencv()
    raise SetupError("No face detector is installed.", "Run: pip install 'opencv-python-headless<5'")


def find_faces(picture: Integers) -> list[Sighting]:
    with _one_at_a_time:
        return _detector()(picture)
