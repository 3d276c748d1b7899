"""Draw a source frame, the signed frame, their difference and its spectrum as one picture."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from phasesign._media.reading.stills import still
from verifier_core import UsageError
from verifier_core._toolkit import Real

RESIDUAL_GAIN = 12
_SPECTRUM_REACH = 0.16  # cycles per pixel shown on each side; both modes' bands lie within
_RGB_TO_CHROMA = {"Cb": (-0.1146, -0.3854, 0.5), "Cr": (0.5, -0.4542, -0.0458)}


def _spectrum(residual: Real, plane: str) -> Image.Image:
    chroma = residual @ np.array(_RGB_TO_CHROMA[plane])
    power = np.log1p(np.abs(np.fft.fftshift(np.fft.fft2(chroma - chroma.mean(), norm="ortho"))))
    rows, columns = power.shape
    down, across = (int(side * _SPECTRUM_REACH) for side in (rows, columns))
    shown = power[rows // 2 - down : rows // 2 + down + 1, columns // 2 - across : columns // 2 + across + 1]
    grey = Image.fromarray((255 * shown / (shown.max() + 1e-9)).astype(np.uint8))
    return grey.resize((min(rows, columns),) * 2, Image.Resampling.NEAREST)


def draw_figure(source: Path, signed: Path, seconds: float, plane: str, output: Path) -> None:
    before, after = still(source, seconds), still(signed, seconds)
    if before.shape != after.shape:
        raise UsageError("The source and the signed video differ in size.", "Give the file that was signed.")
    residual = after.astype(np.float32) - before
    panels = {
        "source": Image.fromarray(before),
        "signed": Image.fromarray(after),
        f"difference x{RESIDUAL_GAIN}": Image.fromarray(
            np.clip(128 + RESIDUAL_GAIN * residual, 0, 255).astype(np.uint8)
        ),
        f"spectrum of its {plane}, to {_SPECTRUM_REACH} cycles/px": _spectrum(residual, plane),
    }
    rows, columns = before.shape[:2]
    band = max(18, min(rows, columns) // 18)
    figure = Image.new("RGB", (2 * columns, 2 * (rows + band)), "black")
    pen = ImageDraw.Draw(figure)
    for place, (title, panel) in enumerate(panels.items()):
        left, top = place % 2 * columns, place // 2 * (rows + band)
        pen.text((left + 4, top + band // 8), title, "white", ImageFont.load_default(band * 0.7))
        figure.paste(panel, (left + (columns - panel.width) // 2, top + band))
    figure.save(output, "PNG")
