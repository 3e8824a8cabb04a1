import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamasr import ManifestError
from streamasr.manifest import in_split, read_manifests


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    (folder / "a.wav").touch()

    def read(text, encoding="utf-8"):
        (folder / "list").write_bytes(text.encode(encoding))
        return read_manifests([folder / "list"])

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("audio\ttext\na.wav\tcafé, please\n", "utf-8"),
        ('audio\ttext\r\na.wav\t"café, please"\r\n', "utf-16"),
        ('Audio, Text\n\na.wav, "café, please"\n,\n', "utf-8-sig"),
        ("My recordings\nTEXT;AUDIO;\ncafé, please;a.wav;\n", "cp1252"),
    ],
)
def test_tables_as_people_save_them(read, text, encoding):
    (recording,) = in_split(read(text, encoding), "train")
    assert (recording.audio.name, recording.text) == ("a.wav", "café, please")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a.wav,yes\n", "no header"),
        ("audio\na.wav\n", "no `text` column"),
        ("audio,text\nb.wav,yes\n", ":2: no recording"),
        ("audio,text\na.wav,yes, please\n", ":2: more cells"),
    ],
)
def test_a_bad_table_names_its_fault(read, text, cause):
    with pytest.raises(ManifestError, match=cause):
        read(text)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(st.sampled_from(["a.wav", "yes", '"', ",", "\n", "\t", "\0", " ", "\\", "x" * 300]))
)
def test_any_body_is_read_or_refused(read, pieces):
    try:
        recordings = read("audio,text\n" + "".join(pieces))
    except ManifestError:
        return
    assert all(recording.audio.name == "a.wav" for recording in recordings)
