"""The pictures of each fake of one clip, and of its control."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from verifier_core import Frame

from ..clips import fake_of
from ..footage import load, write
from ..sent import SentSpan, sent_spans
from ..workspace import KEY, Clip, to_benchmark_form
from .mouths import with_mouth_from
from .pairs import changed_box, with_box_from
from .pasting import Box


@dataclass(frozen=True)
class Faker:
    """Its files have no sound. A fake that cannot be made of this clip is None."""

    clip: Clip
    signed: Path

    @property
    def spans(self) -> Sequence[SentSpan]:
        return sent_spans(self.signed, KEY.public_key)

    @cached_property
    def frames(self) -> list[Frame]:
        return load(self.signed)

    @property
    def deepfake(self) -> Path | None:
        """As published, in benchmark form."""
        fake = fake_of(self.clip.original)
        return fake and self.clip.file("fake.mp4", lambda path: to_benchmark_form(fake, path))

    @cached_property
    def box(self) -> Box | None:
        return changed_box(self.clip.source, self.deepfake) if self.deepfake else None

    def _file(self, name: str, frames: Callable[[], Iterable[Frame]]) -> Path:
        return self.clip.file(f"{self.signed.stem}.{name}.mp4", lambda path: write(list(frames()), path))

    def with_face_box(self, *, control: bool = False) -> Path | None:
        box, donor = self.box, self.clip.source if control else self.deepfake
        if not (box and donor):
            return None
        name = "box-control" if control else "box"
        return self._file(name, lambda: with_box_from(self.frames, load(donor), box))

    def with_later_mouth(self, *, control: bool = False) -> Path | None:
        if not any(span.statement.faces for span in self.spans):
            return None
        name, later = ("mouth-control", 0.0) if control else ("mouth", 1.0)
        return self._file(
            name, lambda: with_mouth_from(self.frames, load(self.clip.source), self.spans, later)
        )
