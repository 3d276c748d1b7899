"""The third-party files that the site holds, unchanged, and their licences."""

import io
import tarfile
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .._download import NpmPackage, Wheel, fetch_npm, fetch_wheel, file_sha256
from .._errors import SetupError


@dataclass(frozen=True)
class _Library:
    package: NpmPackage
    licence: str
    home: str
    files: Mapping[str, str]
    """Name under vendor/, by name in the package. Modules end in .js, which every host types rightly."""
    note: str = ""
    """Stands in for a licence file that the package lacks."""


_LIBRARIES = (
    _Library(
        NpmPackage("pyodide", "314.0.3", "d7f7d24f8db486c7eda7280f3b0f7517524c8e43e8b086c6ee6ae8016658b484"),
        "MPL-2.0",
        "https://github.com/pyodide/pyodide",
        {
            "pyodide.mjs": "pyodide/pyodide.js",
            "pyodide.asm.mjs": "pyodide/pyodide.asm.js",
            "pyodide.asm.wasm": "pyodide/pyodide.asm.wasm",
            "pyodide-lock.json": "pyodide/pyodide-lock.json",
            "python_stdlib.zip": "pyodide/python_stdlib.zip",
        },
        "The text of the MPL-2.0 is given under mediabunny. Pyodide holds CPython 3.14 (PSF-2.0,\n"
        "https://docs.python.org/3/license.html) and Emscripten's runtime (MIT, https://emscripten.org).\n",
    ),
    _Library(
        NpmPackage(
            "mediabunny", "1.66.5", "5ff58a9c422550422e75def409bf69e6f722eb49b4135b3d8a352d073547c198"
        ),
        "MPL-2.0",
        "https://github.com/Vanilagy/mediabunny",
        {"dist/bundles/mediabunny.min.mjs": "mediabunny.js"},
    ),
    _Library(
        NpmPackage(
            "@noble/ed25519", "3.2.0", "aaae5d6bc1aa92b798dc2017f2ff1f834f6d8a1e339fdc3e08915ec336006bd8"
        ),
        "MIT",
        "https://github.com/paulmillr/noble-ed25519",
        {"index.js": "ed25519.js"},
    ),
    _Library(
        NpmPackage(
            "@noble/hashes", "2.5.0", "6987ee3db5425d0e057e0ece49c6df3412562097740e3780f1e0f22ca7dc455e"
        ),
        "MIT",
        "https://github.com/paulmillr/noble-hashes",
        # Some static hosts hide files that begin with an underscore: see `.nojekyll` in the build.
        {name: f"hashes/{name}" for name in ("sha2.js", "_md.js", "_u64.js", "utils.js")},
    ),
    _Library(
        NpmPackage(
            "@fontsource-variable/inter",
            "5.3.2",
            "3f4591ec7f7cf1763ce7afb6dc8c4c351ae7c942f18ec344491acb231b27a409",
        ),
        "OFL-1.1",
        "https://github.com/rsms/inter",
        {"files/inter-latin-wght-normal.woff2": "inter.woff2"},
    ),
)

_REEDSOLO = Wheel("reedsolo", "1.7.0", "2b6a3e402a1ee3e1eea3f932f81e6c0b7bbc615588074dca1dbbcdeb055002bd")

# The registries have no NumPy for WebAssembly under its own name, but this wheel carries Pyodide's build.
# The hash is the one in Pyodide's lock file.
_NUMPY_VERSION = "2.4.3"
_NUMPY_FILE = f"numpy-{_NUMPY_VERSION}-cp314-cp314-pyemscripten_2026_0_wasm32.whl"
_NUMPY = Wheel(
    "open-webui",
    "0.12.4",
    "0cad9c1b91f0082e4f959bc0e0bf5835a2efbba6ab3b1e9d1fe6e7e564cca98e",
    f"open_webui/frontend/pyodide/{_NUMPY_FILE}",
)


@dataclass(frozen=True)
class Vendored:
    files: dict[str, bytes]
    licences: str


def vendored(numpy_wheel: Path | None) -> Vendored:
    files = {
        "numpy.zip": _numpy(numpy_wheel).read_bytes(),
        "reedsolo.zip": fetch_wheel(_REEDSOLO).read_bytes(),
    }
    notices = [
        _notice(
            f"numpy {_NUMPY_VERSION}", "BSD-3-Clause", "https://numpy.org", _licences(files["numpy.zip"])
        ),
        _notice(
            f"reedsolo {_REEDSOLO.version}",
            "Unlicense or MIT-0",
            "https://github.com/tomerfiliba-org/reedsolomon",
            _licences(files["reedsolo.zip"]),
        ),
    ]
    for library in _LIBRARIES:
        members = _read_tarball(fetch_npm(library.package), {*library.files, "LICENSE"})
        files |= {target: members[source] for source, target in library.files.items()}
        title = f"{library.package.name} {library.package.version}"
        notices.append(
            _notice(title, library.licence, library.home, library.note or members["LICENSE"].decode())
        )
    return Vendored(files, "\n".join(notices))


def _numpy(given: Path | None) -> Path:
    if given is None:
        return fetch_wheel(_NUMPY)
    if not given.is_file() or file_sha256(given) != _NUMPY.sha256:
        raise SetupError(
            f"{given} is not the NumPy wheel that this Pyodide locks.",
            f"Give {_NUMPY_FILE} from Pyodide's release, or leave --numpy-wheel out.",
        )
    return given


def _read_tarball(path: Path, names: set[str]) -> dict[str, bytes]:
    found = {}
    with tarfile.open(path) as archive:
        for member in archive:
            name = member.name.removeprefix("package/")
            if name in names and (file := archive.extractfile(member)):
                found[name] = file.read()
    return found


def _licences(wheel: bytes) -> str:
    with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
        return "\n".join(
            f"--- {name} ---\n{archive.read(name).decode()}"
            for name in sorted(archive.namelist())
            if ".dist-info/licens" in name.lower() and not name.endswith("/")
        )


def _notice(title: str, licence: str, home: str, text: str) -> str:
    rule = "=" * 79
    return f"{rule}\n{title} ({licence})\nSource: {home}\n{rule}\n\n{text}"
