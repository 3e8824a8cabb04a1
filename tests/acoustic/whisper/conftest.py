import pytest

from tests.support.tiny_whisper import write_whisper


@pytest.fixture(scope="session")
def whisper_folder(tmp_path_factory):
    return write_whisper(tmp_path_factory.mktemp("whisper"))
