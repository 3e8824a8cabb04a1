import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamasr.errors import ConfigError
from streamasr.util import textfiles
from streamasr.util.textfiles import read_text

WESTERN = "I’d like a crème brûlée – “große” €5\nÉclair, jalapeño, São João, 20°C\n"
JAPANESE = "コーヒーを二つください\n東京駅\n"
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("text") / "menu.txt"

    def write_and_read(data):
        file.write_bytes(data)
        return read_text(file, ConfigError)

    return write_and_read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((WESTERN, encoding) for encoding in [*UNICODE, "utf-32-le", "cp1252"]),
        *((JAPANESE, encoding) for encoding in [*UNICODE, "cp932", "euc_jp", "iso2022_jp"]),
        ("東京駅\n新宿\n", "cp932"),
        ("コーラ500ml缶x6\n", "cp932"),
        ("public <a> = 加湿器 | 努力;\n", "cp932"),
        ("I’d like tea\n", "cp932"),
        ("I’d like tea\n", "cp1252"),
        ("crème\n", "cp1252"),
        ("", "utf-8"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_text(read, text, encoding, line_end):
    assert read(text.replace("\n", line_end).encode(encoding)) == text


def test_marks_of_joined_files_and_of_dos_are_dropped(read):
    assert read("a\n".encode("utf-8-sig") * 2 + b"\x1a") == "a\na\n"


@pytest.mark.parametrize("text", ["Coke®\n", "½ pint\n", "£3 meal\n", "Ben & Jerry’s\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_western_symbols_are_not_decoded_as_japanese(read, text, encoding):
    assert read(text.encode(encoding)) == text


@pytest.mark.parametrize(
    "data",
    [
        "café au lait".encode("mac-roman"),
        "café au lait".encode("cp850"),
        "crème".encode("cp850"),
        "один билет".encode("cp1251"),
        "一杯咖啡".encode("gbk"),
        "café ".encode() + "café".encode("cp1252"),
    ],
)
def test_other_code_pages_are_refused_with_the_line(read, data):
    with pytest.raises(ConfigError, match=r"menu\.txt:2: .*save it as UTF-8"):
        read(b"tea\n" + data)


def test_undecodable_bytes_are_refused_with_the_line(read):
    with pytest.raises(ConfigError, match=r"menu\.txt:2: .*save it as UTF-8"):
        read(b"tea\ncaf\x81 au lait")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04", "not a plain text"),
        (b"{\\rtf1 tea}", "not a plain text"),
        (b"fLaC\x01\x02", "not a plain text"),
        ("tea".encode("utf-16")[:-1], "encoding"),
    ],
)
def test_other_kinds_of_file_are_named(read, data, message):
    with pytest.raises(ConfigError, match=message):
        read(data)


def test_files_that_cannot_be_read(tmp_path, read, monkeypatch):
    for name, message in (
        ("absent", "no such file"),
        (".", "directory"),
        ("a\0", "cannot be read"),
    ):
        with pytest.raises(ConfigError, match=message):
            read_text(tmp_path / name, ConfigError)
    monkeypatch.setattr(textfiles, "MAX_BYTES", 2**20)
    with pytest.raises(ConfigError, match="limit of 1 MB"):
        read(b"a" * (2**20 + 1))


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(data=st.binary(max_size=12))
def test_any_bytes_give_clean_text_or_our_error(read, data):
    try:
        text = read(data)
    except ConfigError:
        return
    assert not set(text) & set("\r\0\ufeff")
