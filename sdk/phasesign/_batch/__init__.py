"""Sign a folder tree, with local processes or on a Dask cluster."""

from .cluster import Cluster
from .folder import sign_folder
from .job import FileResult, Outcome
from .local import LocalWorkers
from .messages import SheetError
from .sheet import Sheet, read_sheet

__all__ = [
    "Cluster",
    "FileResult",
    "LocalWorkers",
    "Outcome",
    "Sheet",
    "SheetError",
    "read_sheet",
    "sign_folder",
]
