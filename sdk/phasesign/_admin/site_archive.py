"""The verifier site that trusts this server's key and holds its catalog, as a zip."""

import shutil
import threading
from pathlib import Path

from phasesign._storage.catalog import prepare_catalog
from phasesign._storage.files import publish, remove_temporaries, staging_folder
from verifier_core import PublicKey


class SiteArchive:
    """Built anew after each start and each change to the catalog, so it follows the key and the version."""

    def __init__(self, path: Path, key: PublicKey, catalog: Path, numpy_wheel: Path | None) -> None:
        self._path, self._key, self._catalog, self._numpy_wheel = path, key, catalog, numpy_wheel
        self._lock = threading.Lock()
        self._built_from: dict[Path, int] | None = None

    def _catalog_state(self) -> dict[Path, int]:
        """Its files only come, go and grow. Those with a leading dot are still being written."""
        files = self._catalog.glob("*/**/[!.]*.*")
        return {path: path.stat().st_size for path in files}

    def get(self) -> Path:
        from phasesign._site import build_site

        with self._lock:
            prepare_catalog(self._catalog)
            state = self._catalog_state()
            if state != self._built_from or not self._path.exists():
                remove_temporaries(self._path)
                with staging_folder(self._path) as staging:
                    build_site(
                        staging / "site", [self._key], numpy_wheel=self._numpy_wheel, catalog=self._catalog
                    )
                    archive = shutil.make_archive(str(staging / "archive"), "zip", staging / "site")
                    publish(Path(archive), self._path, force=True)
                self._built_from = state
        return self._path
