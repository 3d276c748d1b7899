"""A batch leaves no video without its reference. A stand-in for `sign` keeps these tests quick."""

import itertools
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from phasesign._batch import job as job_module
from phasesign._batch import sign_folder
from phasesign._storage.catalog import add_reference, run_search
from tests.storage.support import clues, renumbered, talker_reference
from verifier_core._toolkit import catalog as layout


@pytest.fixture
def batch(source, output, key_path, monkeypatch, made_once, key):
    serial, reference = itertools.count(), talker_reference(made_once, key)

    def sign(_video, target, *, key, catalog, **_options):
        number = next(serial)
        target.write_text(str(number))
        Path(f"{target}.phasesign.json").write_text(f"manifest {number}")
        path = catalog and add_reference(catalog, renumbered(reference, number, key))
        return SimpleNamespace(key_id="", psnr_target=44.0, warnings=(), reference_path=path)

    def run(catalog, before_jobs=lambda: None, message="Desk"):
        def run_jobs(jobs):
            before_jobs()
            yield from map(job_module.run_job, jobs)

        options, here = {"message": message}, SimpleNamespace(run=run_jobs)
        (result,) = sign_folder(
            source, output, key_path=key_path, options=options, catalog=catalog, workers=here
        )
        return result.status

    monkeypatch.setattr(job_module, "sign", sign)
    (source / "a.mp4").write_text("a")
    return run


def is_listed(output, catalog):
    return bool(run_search(catalog, layout.search([], clues(int((output / "a.mp4").read_text())))))


@pytest.mark.parametrize("lost", [".", "references", "handles"])
def test_a_lost_catalog_is_refilled_without_signing_again(batch, output, tmp_path, lost):
    assert batch(tmp_path / "catalog") == "signed"
    shutil.rmtree(tmp_path / "catalog" / lost)
    assert (batch(tmp_path / "catalog"), is_listed(output, tmp_path / "catalog")) == ("unchanged", True)


def test_a_whole_catalog_among_the_inputs_is_neither_walked_nor_written(batch, source):
    def contents():
        return {path: path.read_bytes() for path in source.rglob("*.idx")}

    batch(source / "catalog")
    before = contents()
    assert (batch(source / "catalog"), contents()) == ("unchanged", before)


def test_an_output_without_a_reference_is_signed_again(batch, output, tmp_path):
    assert [batch(tmp_path / "catalog"), batch(None)] == ["signed", "unchanged"]
    assert batch(None, message="Other") == "signed"
    assert batch(tmp_path / "catalog", message="Other") == "signed"
    (kept,) = output.rglob("*.reference")
    kept.write_bytes(b"damaged")
    assert (batch(tmp_path / "new", message="Other"), is_listed(output, tmp_path / "new")) == ("signed", True)


def test_a_worker_that_cannot_see_the_catalog_makes_none_of_its_own(batch, tmp_path):
    assert batch(tmp_path / "catalog", lambda: shutil.rmtree(tmp_path / "catalog")) == "failed"
    assert not (tmp_path / "catalog").exists()
