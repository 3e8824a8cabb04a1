"""The cache of compiled code, on installs where it cannot work as usual."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import resource, sys
from streamasr.util import jit

if "full" in sys.argv:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

@jit.kernel
def double(number):
    return 2 * number

print(double(21), len(double.stats.cache_hits), *jit.cache_problems)
if "modules" in sys.argv:
    print(*sys.modules)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "app.py").write_text(PROGRAM)
    (tmp_path / "tmp").mkdir()
    # Nothing can be made under a file, even by root.
    places = {"XDG_CACHE_HOME": f"{tmp_path}/app.py/cache", "TMPDIR": f"{tmp_path}/tmp"}
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | places
    return lambda *arguments: subprocess.check_output(
        [sys.executable, "-B", tmp_path / "app.py", *arguments], env=environment, text=True
    )


@pytest.mark.slow
def test_a_read_only_install_runs_says_so_and_leaves_nothing(run, tmp_path):
    (tmp_path / "__pycache__").touch()
    assert run().startswith("42 0 compiled code cannot be kept (no cache folder is writable)")
    assert not list((tmp_path / "tmp").iterdir())


def test_cached_code_loads_without_the_compiler(run):
    """If numba's private parts change, `jit` silently falls back on the slow way of loading."""
    compiled, loaded = run("modules").split(), run("modules").split()
    assert (compiled[:2], loaded[:2]) == (["42", "0"], ["42", "1"])
    assert "numba.np.linalg" in set(compiled) - set(loaded)


@pytest.mark.slow
def test_a_full_disk_runs_and_says_so(run):
    assert run("full").startswith("42 0 compiled code cannot be kept (File too large)")


@pytest.mark.slow
def test_a_cache_that_a_power_cut_emptied_is_made_again(run, tmp_path):
    assert run() == "42 0\n"
    for path in (tmp_path / "__pycache__").iterdir():
        path.write_bytes(b"")
    assert (run(), run()) == ("42 0\n", "42 1\n")
