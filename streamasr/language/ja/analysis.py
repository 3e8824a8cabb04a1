"""Plain Japanese text to accent phrases, by Open JTalk's dictionary and rules."""

import contextlib
import functools
import io
import itertools
import re
import threading
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from streamasr.errors import ModelError
from streamasr.language.ja import kana
from streamasr.language.ja.ruby import Word

Phrases = tuple[Word, ...]

_PATHS = 40
_MARGIN = 5000  # in the dictionary's costs: a path further behind the best is no common reading
_MAX_READINGS = 5
_PAUSES = re.compile(r"[\W_]*")
_LOCK = threading.Lock()


@functools.cache
def open_jtalk() -> Any:
    try:
        # It prints advice as it loads, and our standard output may be JSON.
        with contextlib.redirect_stdout(io.StringIO()):
            import pyopenjtalk
    except ImportError as error:
        if not isinstance(error, ModuleNotFoundError):
            raise ModelError(f"pyopenjtalk-plus cannot load ({error}): reinstall it") from None
        raise ModelError(
            "Japanese needs pyopenjtalk-plus: install the `ja` extra, as in pip install '.[ja]'"
        ) from None
    return pyopenjtalk


@functools.cache
def _analyser() -> Any:
    return open_jtalk().OpenJTalk(dn_mecab=open_jtalk().OPEN_JTALK_DICT_DIR)


def best_reading(text: str) -> Phrases:
    """A phrase that cannot be read has an empty reading."""
    with _LOCK:
        return _phrases(open_jtalk().run_frontend(text, predict_nani=False, jtalk=_analyser()))


def common_readings(text: str) -> list[Phrases]:
    """The best reading, then others that the dictionary finds nearly as likely."""
    best = best_reading(text)
    found = {sound_of(best): best}
    for phrases in _nbest_readings(text):
        if len(found) < _MAX_READINGS and all(word.reading for word in phrases):
            found.setdefault(sound_of(phrases), phrases)
    return list(found.values())


def boundaries(text: str) -> set[int]:
    """Where the text's morphemes begin and end."""
    with _LOCK:
        paths = _analyser().run_mecab_nbest_features(text, 1)
    spans = [morph["char_span"] for path in paths for morph in path["morphs"]]
    return {0, len(text), *(edge for span in spans for edge in span)}


def _nbest_readings(text: str) -> Iterator[Phrases]:
    with _LOCK:
        paths = _analyser().run_mecab_nbest_features(text, _PATHS)
    for path in paths:
        # Cutting a word into smaller ones gives readings that nobody uses.
        whole = len(path["features"]) <= len(paths[0]["features"])
        likely = path["path_cost"] <= paths[0]["path_cost"] + _MARGIN
        if path["features"] and whole and likely and not _changes_counter(path, paths[0]):
            with _LOCK:
                morphemes = _analyser().run_njd_from_mecab(path["features"])
            yield _phrases(morphemes)


def _changes_counter(path: Mapping[str, Any], best: Mapping[str, Any]) -> bool:
    """Whether the path reads a counter otherwise than the best one does: 3分 is never さんぶ."""
    counters = (after for one, after in itertools.pairwise(best["features"]) if ",名詞,数," in one)
    return any(counter not in path["features"] for counter in counters)


def sound_of(phrases: Phrases) -> tuple[str, ...]:
    reading = "".join(word.reading for word in phrases)
    return (
        kana.pronunciations(reading)[0] if all(word.reading for word in phrases) and reading else ()
    )


def _phrases(morphemes: Iterable[Mapping[str, Any]]) -> Phrases:
    phrases: list[Word] = []
    is_open = False
    for morpheme in morphemes:
        written, reading = morpheme["string"], _reading(morpheme)
        if is_open and reading and not reading.strip("ーッ"):
            phrases[-1] = _extended(phrases[-1], written, reading)
        elif not kana.is_reading(reading):
            if not _PAUSES.fullmatch(written.strip("ーっッ")):
                phrases.append(Word(written, "", ()))
            is_open = False
        elif is_open and (morpheme["chain_flag"] == 1 or phrases[-1].reading.endswith("ッ")):
            phrases[-1] = _extended(phrases[-1], written, reading)
        else:
            phrases.append(Word(written, reading, (morpheme["acc"],)))
            is_open = True
    return tuple(
        word._replace(nuclei=tuple(min(at, len(kana.morae(word.reading))) for at in word.nuclei))
        for word in phrases
    )


def _extended(word: Word, written: str, reading: str) -> Word:
    return Word(word.written + written, word.reading + reading, word.nuclei)


def _reading(morpheme: Mapping[str, Any]) -> str:
    """The pronunciation, but with エイ as it is spelt, since careful speakers say it so."""
    said, spelt = kana.katakana(morpheme["pron"].replace("’", "")), morpheme["read"]
    if len(said) != len(spelt):
        return said
    return "".join(
        "イ" if (pronounced, written) == ("ー", "イ") else pronounced
        for pronounced, written in zip(said, spelt, strict=True)
    )
