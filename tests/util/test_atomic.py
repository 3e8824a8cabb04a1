import errno
import os

import pytest

from streamasr.util import atomic


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


OLD = {"model.json": "old", "mfcc/hmm.npz": "old", "mfcc/gone.npz": "old", "notes.txt": "mine"}
NEW = {"model.json": "new", "mfcc/hmm.npz": "new", "lexicon/NOTICE": "new"}


@pytest.mark.parametrize("way", ["exchange", "two renames", "working folder"])
def test_a_folder_gets_the_new_files_and_keeps_the_users(tmp_path, monkeypatch, way):
    old, new = fill(tmp_path / "old", OLD), fill(tmp_path / "new", NEW)
    if way == "two renames":
        monkeypatch.setattr(atomic, "_RENAME_EXCHANGE", 1 << 20)  # as if it were not supported
    if way == "working folder":
        monkeypatch.chdir(old)
    atomic.install_folder(new, old, ["mfcc/*.npz"])
    assert contents(old) == NEW | {"notes.txt": "mine"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new", "old"]


@pytest.mark.parametrize("files_that_fit", [0, 1, 2])
def test_a_disk_that_fills_leaves_the_old_folder_whole(tmp_path, monkeypatch, files_that_fit):
    old, new = fill(tmp_path / "old", OLD), fill(tmp_path / "new", NEW)
    room = iter(range(files_that_fit))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match="No space left"):
        atomic.install_folder(new, old, ["mfcc/*.npz"])
    assert contents(old) == OLD
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new", "old"]
