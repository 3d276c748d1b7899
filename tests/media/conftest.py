import pytest

from tests.support.clips import PICTURES, TONE, X264, make


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """128x96, 30 frames at 25 fps with a keyframe every 10, AAC sound, index first."""
    path = tmp_path_factory.mktemp("media") / "plain.mp4"
    return make(path, PICTURES, TONE, X264, "-movflags +faststart")
