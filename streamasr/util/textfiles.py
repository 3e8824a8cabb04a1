"""Reads users' text files."""

import bz2
import contextlib
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from streamasr.errors import StreamasrError

MAX_BYTES = 64 * 2**20
_MAX_LINE_LENGTH = 2**20

_UNICODE_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
)
_LEGACY_ENCODINGS = ("cp932", "cp1252", "euc_jis_2004", "iso2022_jp_2")
# What another encoding's bytes look like in each of these. A match rules the candidate out.
_MOJIBAKE_PATTERNS = {
    # No Japanese word, and a kanji inside a Latin word or half-width kana that spell no syllable.
    "cp932": r"(?s)\A(?!.*(?<![A-Za-z])[ぁ-ヿ一-鿿]{2}).*(?:[A-Za-z][一-鿿｡-ﾟ]|[一-鿿][a-z]"
    r"|[\ue000-\uf8ff]|(?<![ｦ-ﾟ])[ｧ-ｰﾞﾟ]|[^ｳｶ-ﾄﾊ-ﾎ]ﾞ|[^ﾊ-ﾎ]ﾟ|[^ｷｼﾁﾃﾆﾋﾌﾐﾘﾞﾟ][ｬ-ｮ])",
    "cp1252": r"\A(?:ï»¿|ÿþ|þÿ)|[ƒˆ˜¤¦¨¬¯¸‰]|[À-ÿ]{4}|[^\x00-\x7f]{5}|[ÂÃ][^\x00-\x7fÀ-ÿ]|â€"
    r"|[a-z][À-ÖØ-ÞŠŒŽŸ‚„‡]|[a-z][¡-¬¯-³µ¶¹-¿‹›†][a-z]",
}
_LINE_END = re.compile("\r{0,2}\n|[\r\x85\u2028\u2029]")
_NOT_PLAIN_TEXT = re.compile(r"\A\{\\rtf|[\x00-\x08\x0e-\x1f\x7f-\x9f]")

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_READ_ERRORS = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError)


def read_text(path: Path, error_type: type[StreamasrError], encoding: str | None = None) -> str:
    """Return the text with `\\n` line ends and no byte-order mark, or raise `error_type`.

    `encoding` is the one that the file declares. It applies unless the file is valid Unicode.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", error)).lower()
        raise error_type(f"{path}: cannot be read ({cause}); give a readable file") from None
    if len(data) > MAX_BYTES:
        raise error_type(f"{path}: larger than the limit of {MAX_BYTES >> 20} MB; split the file")
    if (text := _decode_text(data, encoding)) is None:
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise error_type(
            f"{path}:{line}: cannot determine the text encoding; save it as UTF-8 text"
        )
    # Concatenated files have byte-order marks in the middle, and DOS tools append Ctrl-Z.
    text = _LINE_END.sub("\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    if _NOT_PLAIN_TEXT.search(text):
        raise error_type(f"{path}: this is not a plain text file; save it as UTF-8 text")
    return text


def _decode_text(data: bytes, declared_encoding: str | None) -> str | None:
    """Return the text of chardet's best candidate that is not mojibake, or None."""
    import chardet  # imported here because `Client` imports this module

    legacy_encodings = (declared_encoding,) if declared_encoding else _LEGACY_ENCODINGS
    candidates = chardet.detect_all(
        data,
        ignore_threshold=True,
        max_bytes=MAX_BYTES,
        include_encodings=_UNICODE_ENCODINGS + (() if declared_encoding else _LEGACY_ENCODINGS),
        no_match_encoding=None,
        compat_names=False,
    )
    # chardet omits a multibyte encoding if the data has only a few such characters.
    for encoding in (*(match["encoding"] or "utf-8" for match in candidates), *legacy_encodings):
        with contextlib.suppress(UnicodeError, LookupError):
            text, pattern = data.decode(encoding), _MOJIBAKE_PATTERNS.get(encoding)
            if declared_encoding or not (pattern and re.search(pattern, text)):
                # Without kana, EUC-JP cannot be distinguished from Chinese and Korean encodings.
                is_ambiguous = encoding == "euc_jis_2004" and not re.search("[ぁ-ヿ]", text)
                return None if is_ambiguous and not declared_encoding else text
    return None


def read_lines(path: Path, error_type: type[StreamasrError]) -> Iterator[str]:
    """Yield lines as `read_text` decodes them. A UTF-8 file may be compressed or of any size."""
    opener = _find_opener(path)
    if not path.is_file() or (opener is open and path.stat().st_size <= MAX_BYTES):
        yield from read_text(path, error_type).split("\n")
        return
    try:
        with opener(path, "rt", encoding="utf-8-sig") as file:
            while line := file.readline(_MAX_LINE_LENGTH):
                if len(line) == _MAX_LINE_LENGTH:
                    raise error_type(f"{path}: a line has over a million characters; split it")
                yield line.rstrip("\n")
    except UnicodeError:
        raise error_type(f"{path}: a large or compressed file must be UTF-8; convert it") from None
    except _READ_ERRORS:
        raise error_type(f"{path}: this is damaged or truncated; copy it again") from None


def read_prefix(path: Path, byte_count: int, opener: Callable[..., Any] | None = None) -> bytes:
    """Return the first `byte_count` decompressed bytes, or b"" if no regular file is readable."""
    try:
        if not path.is_file():
            return b""
        with (opener or _find_opener(path))(path, "rb") as file:
            return bytes(file.read(byte_count))
    except _READ_ERRORS:
        return b""


def _find_opener(path: Path) -> Callable[..., Any]:
    prefix = read_prefix(path, 10, open)
    return next(
        (_DECOMPRESSORS[magic] for magic in _DECOMPRESSORS if re.match(magic, prefix)), open
    )
