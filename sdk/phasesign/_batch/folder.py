"""Check the two folders, plan the batch, and collect each file's result."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from phasesign._storage.catalog import prepare_catalog
from phasesign._storage.files import StrPath, write_error
from verifier_core import UsageError

from .cluster import Cluster
from .job import FileResult, Outcome, Settings
from .local import LocalWorkers
from .plan import plan
from .record import STATE_FOLDER


def sign_folder(
    source: StrPath,
    output: StrPath,
    *,
    key_path: StrPath,
    options: Mapping[str, Any],
    catalog: StrPath | None = None,
    force: bool = False,
    workers: LocalWorkers | Cluster | None = None,
    progress: Callable[[FileResult, int], None] | None = None,
) -> list[FileResult]:
    """Sign every video under `source` into the same place under `output`.

    `options` are keyword arguments for `sign`. `progress` gets each result as it is known, and the total.
    """
    settings = Settings(
        Path(source).absolute(),
        Path(output).absolute(),
        Path(key_path).absolute(),
        dict(options),
        force,
        None if catalog is None else Path(catalog).absolute(),
    )
    _prepare_folders(settings.source_folder, settings.output_folder)
    if settings.catalog:
        prepare_catalog(settings.catalog)
    jobs, settled = plan(settings)
    if not jobs and all(result.status is Outcome.IGNORED for result in settled):
        raise UsageError(f"There is no video in {source}.", "Check the folder.")
    results = []

    def note(result: FileResult) -> None:
        results.append(result)
        if progress:
            progress(result, len(settled) + len(jobs))

    for result in settled:
        note(result)
    with closing((workers or LocalWorkers()).run(jobs)) as finished:
        for result in finished:
            note(result)
    return sorted(results, key=lambda result: result.source)


def _prepare_folders(source: Path, output: Path) -> None:
    if not source.is_dir():
        raise UsageError(
            f"{source} is not a folder.", "Give a folder, or use `phasesign sign` for one video."
        )
    if output.exists() and output.samefile(source):
        raise UsageError("The input and output folders are the same.", "Choose another output folder.")
    try:
        (output / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(output, error) from error
