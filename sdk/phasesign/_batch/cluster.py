"""Run jobs on a Dask cluster whose workers share the folders and hold the key."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phasesign._base.errors import SetupError
from verifier_core import UsageError

from .job import FileResult, Job, clean_up_after, run_job


@dataclass(frozen=True)
class Cluster:
    address: str
    tls_ca_file: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    on_no_workers: Callable[[], None] | None = None
    """Called if the jobs have to wait for the first worker."""

    def __post_init__(self) -> None:
        files = [path for path in (self.tls_ca_file, self.tls_cert, self.tls_key) if path]
        if files and not (self.tls_ca_file and self.tls_cert and self.address.startswith("tls://")):
            raise UsageError("TLS is half set up.", "Give --tls-ca-file, --tls-cert and a tls:// address.")
        for path in files:
            if not path.is_file():
                raise UsageError(f"The TLS file {path} does not exist.", "Check the path.")

    def run(self, jobs: Sequence[Job]) -> Generator[FileResult, None, None]:
        dask = _import_dask()
        with self._connect(dask) as client:
            if self.on_no_workers and not client.nthreads():
                self.on_no_workers()
            pending = dict(zip(client.map(run_job, jobs, pure=False), jobs, strict=True))
            for future in dask.as_completed(pending, loop=client.loop):
                job = pending[future]
                try:
                    result = future.result()
                except dask.KilledWorker:
                    clean_up_after(job)
                    result = job.failed("Every worker that tried it died. Check the file and their memory.")
                except (CancelledError, OSError):
                    result = job.failed("The scheduler was lost. Run the batch again to finish.")
                except Exception as error:
                    result = job.failed(f"{error!r}. Install this version of phasesign on the whole cluster.")
                yield result

    def _connect(self, dask: Any) -> Any:
        class Client(dask.Client):  # type: ignore[misc]
            def start(self, **options: Any) -> None:
                try:
                    super().start(**options)
                except BaseException:
                    self.close()  # Left to its finaliser, a half-started client hangs Python's exit.
                    raise

        try:
            security = None  # Leaves it to Dask's own configuration.
            if self.tls_cert:
                security = dask.Security(
                    require_encryption=True,
                    tls_ca_file=str(self.tls_ca_file),
                    tls_client_cert=str(self.tls_cert),
                    tls_client_key=self.tls_key and str(self.tls_key),
                )
            return Client(self.address, security=security, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise SetupError(
                f"Cannot reach the scheduler at {self.address}: {error}.",
                "Check the address. TLS needs --tls-ca-file, --tls-cert and --tls-key.",
            ) from error


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise SetupError(
            "A cluster needs Dask.", 'Install the extra `cluster`: `pip install ".[cluster]"` in a clone.'
        ) from error
    return distributed
