"""Build and serve the static verifier page."""

from .build import Sample, build_site
from .serve import serve_site, site_server

__all__ = ["Sample", "build_site", "serve_site", "site_server"]
