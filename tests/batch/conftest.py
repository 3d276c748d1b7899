import pytest


@pytest.fixture
def key_path(key, tmp_path):
    key.save(tmp_path / "desk.key", None)
    return tmp_path / "desk.key"


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out"
