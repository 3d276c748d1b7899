"""Sign a folder tree, with local processes or on a Dask cluster."""

from .cluster import Cluster
from .folder import sign_folder
from .job import FileResult, Outcome
from .local import LocalWorkers

__all__ = ["Cluster", "FileResult", "LocalWorkers", "Outcome", "sign_folder"]
