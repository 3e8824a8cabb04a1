import pytest

from streamasr.language.grammar.grammar import compile_file
from tests.language.support import LEXICON


@pytest.fixture
def load(tmp_path):
    """Writes files by name into a folder of their own, and compiles the first."""

    def write_and_compile(files, **lists):
        for name, text in files.items():
            (file := tmp_path / "app" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(text if isinstance(text, bytes) else text.encode())
        return compile_file(tmp_path / "app" / next(iter(files)), LEXICON, lists)

    return write_and_compile
