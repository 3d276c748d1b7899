import pytest

from tests.revoking.support import Story


@pytest.fixture(scope="session")
def story(made_once, source_video):
    return Story(made_once("story", lambda folder: Story(folder).make(source_video)))
