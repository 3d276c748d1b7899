"""The verifier site that trusts this server's key and holds its catalog and notices, as a zip."""

import secrets
import shutil
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from phasesign._keys.notices import load_notices
from phasesign._site import build_site, logo_png, site_name
from phasesign._storage.catalog import prepare_catalog
from phasesign._storage.files import publish, remove_temporaries, staging_folder, write_errors

from .desk import Desk


@dataclass(frozen=True)
class SiteOptions:
    """As in `phasesign web`."""

    numpy_wheel: Path | None = None
    name: str | None = None
    logo: Path | None = None
    revoked: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        """A bad one stops the start, and not a download weeks later."""
        if self.name is not None:
            site_name(self.name)
        if self.logo is not None:
            logo_png(self.logo)
        load_notices(self.revoked)


class SiteArchive:
    """Built anew after each start and each change to what it holds, so it follows the key and the version."""

    def __init__(self, desk: Desk, options: SiteOptions) -> None:
        self._desk, self._options = desk, options
        self._lock = threading.Lock()
        self._path: Path | None = None
        self._built_from: object = None

    def get(self) -> Path:
        with self._lock:
            prepare_catalog(self._desk.folder.catalog)
            notices = self._desk.record.notices()
            state = notices, self._file_states()
            if state != self._built_from or not (self._path and self._path.exists()):
                self._path, self._built_from = self._build(notices), state
            return self._path

    def _file_states(self) -> dict[Path, tuple[int, int]]:
        """In the catalog, those with a leading dot are still being written."""
        options, states = self._options, {}
        for path in (*self._desk.folder.catalog.glob("*/**/[!.]*.*"), *options.revoked, options.logo):
            with suppress(OSError):  # The build names a file that has gone.
                if path:
                    states[path] = (status := path.stat()).st_size, status.st_mtime_ns
        return states

    def _build(self, notices: list[str]) -> Path:
        folder, options = self._desk.folder, self._options
        # Each build has its own name: Windows lets nobody replace a file that is being downloaded.
        for old in folder.path.glob("site*.zip"):
            with suppress(OSError):
                old.unlink()
        path, stem = folder.path / f"site-{secrets.token_hex(4)}.zip", folder.path / "site.zip"
        remove_temporaries(stem)
        with write_errors(stem), staging_folder(stem) as staging:
            withdrawn = staging / "withdrawn"
            withdrawn.write_text("".join(notices), "utf-8")
            build_site(
                staging / "site",
                [self._desk.public_key],
                numpy_wheel=options.numpy_wheel,
                catalog=folder.catalog,
                revoked=[*options.revoked, withdrawn] if notices else options.revoked,
                name=options.name,
                logo=options.logo,
            )
            publish(
                Path(shutil.make_archive(str(staging / "archive"), "zip", staging / "site")), path, force=True
            )
        return path
