"""On PYTHONPATH during the tests, so that Python runs it in every process that they start."""

import os

import seeded_ids

seeded_ids.install()
if os.environ.get("TEST_LOOPBACK_ONLY"):
    import loopback_only  # noqa: F401
