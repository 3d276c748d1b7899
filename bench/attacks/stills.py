"""A sheet of frames to look at, since no figure says whether a forgery would fool a viewer."""

from collections.abc import Sequence
from pathlib import Path

import av
import numpy as np
from PIL import Image

from verifier_core import Frame

from ..fakes.pasting import Box

_LONG_SIDE = 400


def _still(frame: Frame, box: Box) -> Image.Image:
    planes = np.concatenate([plane.ravel() for plane in (frame.luma, frame.cb, frame.cr)])
    picture = av.VideoFrame.from_ndarray(planes.reshape(-1, frame.luma.shape[1]), "yuv420p")
    return Image.fromarray(picture.to_ndarray(format="rgb24")[box.slices(frame.luma.shape)])


def save_sheet(videos: Sequence[Sequence[Frame]], moments: Sequence[tuple[int, Box]], path: Path) -> None:
    """A row for each video, and a column for each frame number and box."""
    first = _still(videos[0][moments[0][0]], moments[0][1])
    width, height = (round(side * _LONG_SIDE / max(first.size)) for side in first.size)
    sheet = Image.new("RGB", (width * len(moments), height * len(videos)))
    for row, frames in enumerate(videos):
        for column, (index, box) in enumerate(moments):
            sheet.paste(_still(frames[index], box).resize((width, height)), (column * width, row * height))
    sheet.save(path)
