import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamasr import ModelError
from streamasr.acoustic.adaptation import style_store
from streamasr.acoustic.adaptation.profile import Profile, read_profile, write_profile
from streamasr.acoustic.model_dir import ModelFolder, bundled_model, write_arrays

MODEL = ModelFolder(bundled_model("en"))
PROFILE = Profile("speaker", {"learned": {"shift": np.arange(3.0)}}, {"by": "me"})


def read(path, kind="speaker", model=MODEL):
    return read_profile(path, kind, model, lambda profile: profile)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "ann.profile"
    write_profile(path, PROFILE, MODEL)
    return path


def test_it_reads_back_and_leaves_no_other_file(path):
    found = read(path)
    assert (found.streams["learned"]["shift"].tolist(), found.notes) == ([0, 1, 2], {"by": "me"})
    assert list(path.parent.iterdir()) == [path]


def test_a_failed_write_keeps_the_old_profile(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(ModelError, match="No space left"):
        write_profile(path, Profile("site", {}), MODEL)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_other_gaussians_refuse_the_profile_and_disown_their_axes(path, tmp_path):
    shutil.copytree(MODEL.path / "learned", tmp_path / "learned")
    shutil.copy(MODEL.path / "model.json", tmp_path)
    copy = ModelFolder(tmp_path)
    assert read(path, model=copy).kind == "speaker"
    assert style_store.has_axes(copy, "learned")
    arrays = MODEL.arrays("learned", "hmm")
    write_arrays(tmp_path, "learned", "hmm", arrays | {"log_weights": arrays["log_weights"] + 1})
    with pytest.raises(ModelError, match=r"another model.*enroll"):
        read(path, model=copy)
    with pytest.raises(ModelError, match="no style axes"):
        style_store.read_axes(copy, "learned")


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "upgrade"), ({"kind": "site"}, "--site"), ({"language": "ja"}, "'ja'")],
)
def test_a_header_for_something_else_is_explained(path, tmp_path, change, message):
    with np.load(path) as archive:
        header = json.loads(str(archive["header"])) | change
    np.savez(tmp_path / "other.npz", header=json.dumps(header))
    with pytest.raises(ModelError, match=message):
        read(tmp_path / "other.npz")


def test_arrays_that_are_no_style_model_are_damage(path):
    with pytest.raises(ModelError, match="damaged"):
        style_store.read_speaker(path, MODEL, ["learned"])
    with pytest.raises(ModelError, match="nothing for mfcc"):
        style_store.read_speaker(path, MODEL, ["mfcc"])


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.floats(0, 0.999), st.integers(1, 255), st.booleans())
def test_damage_is_refused_or_harmless(path, tmp_path_factory, place, flip, cut):
    data = bytearray(path.read_bytes())
    data[int(place * len(data))] ^= flip
    damaged = tmp_path_factory.getbasetemp() / "damaged.profile"
    damaged.write_bytes(data[: int(place * len(data))] if cut else data)
    try:
        found = read(damaged)
    except ModelError as error:
        assert str(damaged) in str(error)
    else:
        assert all(array.tolist() == [0, 1, 2] for array in found.streams["learned"].values())
