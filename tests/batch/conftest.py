import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from phasesign._batch import LocalWorkers, job
from phasesign._storage.catalog import add_reference
from phasesign._storage.files import file_sha256


@pytest.fixture
def key_path(key, tmp_path):
    key.save(tmp_path / "desk.key", None)
    return tmp_path / "desk.key"


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def stand_in(source, monkeypatch):
    """Runs the jobs in this process, with a quick imitation of `sign`. `calls` lists its options."""

    def sign(video, target, *, key, **options):
        number = len(stand_in.calls)
        stand_in.calls.append(options)
        target.write_text(f"{video.read_text(errors='ignore')} signed {number}")
        fields = {
            "key_id": key.public_key.key_id,
            "video_id": f"{number:012x}",
            "sha256": file_sha256(target),
        }
        fields |= {"mode": "bound", "message": options["message"]}
        Path(f"{target}.phasesign.json").write_text(json.dumps(fields))
        reference = options["catalog"] and add_reference(options["catalog"], stand_in.reference(number))
        return SimpleNamespace(
            key_id=fields["key_id"], psnr_target=44.0, warnings=(), reference_path=reference
        )

    def run(_workers, jobs):
        stand_in.before_jobs()
        yield from map(job.run_job, jobs)

    stand_in = SimpleNamespace(calls=[], before_jobs=lambda: None)
    monkeypatch.setattr(job, "sign", sign)
    monkeypatch.setattr(LocalWorkers, "run", run)
    (source / "a.mp4").write_text("a")
    return stand_in
