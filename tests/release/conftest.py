import pytest

from tests.release.support import frozen_admin, rerun_frozen_batch


@pytest.fixture(scope="session")
def released_admin(tmp_path_factory):
    with frozen_admin(tmp_path_factory.mktemp("released-admin")) as admin:
        yield admin


@pytest.fixture(scope="session")
def batch_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("released-batch")


@pytest.fixture(scope="session")
def batch_rerun(batch_folder):
    return rerun_frozen_batch(batch_folder)
