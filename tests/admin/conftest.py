import pytest

from tests.admin.support import open_admin


@pytest.fixture
def admin(tmp_path, key):
    with open_admin(tmp_path / "data", key) as admin:
        yield admin


@pytest.fixture
def idle_admin(tmp_path, key):
    """Its jobs stay queued."""
    with open_admin(tmp_path / "data", key, working=False) as admin:
        yield admin
