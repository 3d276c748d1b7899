"""The fingerprint of a span's pictures and faces. One digest covers both."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from verifier_core._base.arrays import Bits, Integers, Real
from verifier_core._outcome.report import Part
from verifier_core._signal.geometry import Geometry
from verifier_core._spans import lattice
from verifier_core._spans.features import AS_IS, Regrade, SpanPictures
from verifier_core._spans.fitting import fitting_stretch, readings
from verifier_core._spans.lattice import STEPS
from verifier_core._spans.profile import Comparison
from verifier_core._spans.window import Window

from . import detail
from .faces import FacePictures, group_sizes
from .parities import ParityReader
from .statement import FacePiece, Statement

PART = b"pictures"
_LAYOUT_BLOCKS, _LAYOUT_BLOCKS_WITHOUT_FACES = 12, 18
_DETAIL_STEP = 2.0  # dB
_MOST_MOUTH_MISS = 0.4
"""The root mean square, in steps. Rounding alone gives 0.29, and a mouth that only just passes 0.58."""
_STRAY, _TELLING_STRAYS = 0.8, 2
_UNRELATED = 2.5  # standard deviations of agreement


class Scene:
    """What one span shows, measured as its statement says."""

    def __init__(
        self,
        window: Window,
        geometry: Geometry,
        start: float,
        seconds: float,
        pieces: Sequence[FacePiece],
        white: float = np.inf,
    ) -> None:
        blocks = _LAYOUT_BLOCKS if pieces else _LAYOUT_BLOCKS_WITHOUT_FACES
        self.pictures = SpanPictures(window, geometry, start, seconds, white, blocks)
        self.faces = [FacePictures(window, geometry, piece, start, seconds, white) for piece in pieces]
        first, *_, last = self.pictures.quarter_edges(0.0)
        self._detail = detail.detail(window, geometry, first, last, white)

    def features(self, statement: Statement, offset: float = 0.0, regrade: Regrade = AS_IS) -> Real:
        """In steps: the picture's, its detail, and then each face's."""
        steps = self.pictures.steps(statement.layout_step, statement.motion_step)
        faces = zip(self.faces, statement.faces, strict=True)
        return np.concatenate(
            [
                self.pictures.features(offset, regrade) / steps,
                detail.in_decibels(self._detail * regrade.gain) / _DETAIL_STEP,
                *(face.features(offset) * regrade.gain / STEPS[piece.step] for face, piece in faces),
            ]
        )


def _by_part(values: Real, statement: Statement) -> tuple[Real, list[Real], list[Real]]:
    """The picture's, each mouth's, and each whole face's."""
    sizes = [size for piece in statement.faces for size in group_sizes(piece)]
    picture, *groups = np.split(values, len(values) - sum(sizes) + np.cumsum([0, *sizes])[:-1])
    return picture, groups[0::2], groups[1::2]


def _mouth_differs(misses: Real) -> bool:
    """A lip sync moves many features a little, which no single one would show."""
    allowance = 1 + 1.4 / np.sqrt(len(misses))
    return bool(np.sqrt((misses**2).mean()) > _MOST_MOUTH_MISS * allowance)


def _blame(misses: Real, statement: Statement) -> tuple[Part, ...]:
    """Which parts keep the digest from matching. It decides the words, never the verdict."""
    picture, mouths, faces = _by_part(misses, statement)
    in_picture, in_faces = (
        (part > _STRAY).sum() for part in (picture, np.concatenate([[], *mouths, *faces]))
    )
    face = any(map(_mouth_differs, mouths)) or in_faces >= _TELLING_STRAYS or in_faces > in_picture
    return (Part.PICTURE,) * bool(in_picture >= _TELLING_STRAYS or not face) + (Part.FACE,) * bool(face)


def _read_parities(reader: ParityReader, scene: Scene, statement: Statement) -> Bits | None:
    features = partial(scene.features, statement)
    if (parities := reader.read(features(), unaided=False)) is not None:
        return parities
    tried = readings(lambda offset, regrade: -float(reader.agreement(features(offset, regrade))))
    return reader.read(
        max((features(*reading) for reading in tried), key=lambda each: float(reader.agreement(each)))
    )


def _unread(reader: ParityReader, scene: Scene, statement: Statement) -> Comparison:
    """With no parities, the copy differs only if an honest one would have yielded them."""
    if not reader.is_ample and reader.agreement(scene.features(statement)) > _UNRELATED:
        return Comparison(None, unreadable=True)
    return Comparison(None, (Part.PICTURE, Part.FACE) if statement.faces else (Part.PICTURE,))


def compare(
    statement: Statement, evidence: Real, window: Window, geometry: Geometry, start: float, seconds: float
) -> Comparison:
    scene = Scene(window, geometry, start, seconds, statement.faces)
    reader = ParityReader(evidence, len(scene.features(statement)))
    parities = _read_parities(reader, scene, statement)
    if parities is None:
        return _unread(reader, scene, statement)

    def is_signed(multiples: Integers) -> bool:
        return statement.digest_of(PART, multiples) == statement.digest

    @cache
    def badness(offset: float, regrade: Regrade) -> float:
        return float((lattice.misses(scene.features(statement, offset, regrade), parities) ** 2).sum())

    def match(features: Real) -> bool:
        multiples = lattice.recover(features, parities, is_signed)
        return multiples is not None and not any(
            map(_mouth_differs, _by_part(features - multiples, statement)[1])
        )

    tried = []
    for offset, regrade in readings(badness):
        if match(scene.features(statement, offset, regrade)):
            return Comparison(fitting_stretch(scene.pictures, statement.unrest, offset))
        tried.append((offset, regrade))
    offset, regrade = min(tried, key=lambda reading: badness(*reading))
    features = scene.features(statement, offset, regrade)
    if offset and statement.faces:
        # An offset moves the boxes too, which only a new measurement follows.
        moved = Scene(window, geometry, start + offset, seconds, statement.faces)
        if match(features := moved.features(statement, 0.0, regrade)):
            return Comparison(fitting_stretch(scene.pictures, statement.unrest, offset))
    return Comparison(None, _blame(lattice.misses(features, parities), statement))
