"""How Japanese writing is read aloud: a written token to accent phrases, which are its words."""

import itertools
import re
import unicodedata
from collections.abc import Container, Iterator, Sequence

from streamasr.errors import GrammarError
from streamasr.language.ja import kana, ruby
from streamasr.language.ja.analysis import (
    Phrases,
    best_reading,
    boundaries,
    common_readings,
    sound_of,
)
from streamasr.language.ja.numbers import other_readings, other_spellings, spelt_out
from streamasr.language.ja.ruby import Word
from streamasr.language.syntax.rules import Reading, quoted
from streamasr.language.word_graph import Pronouncer, Pronunciation

_MAX_READINGS = 8
_LONGEST_ENTRY = 30
_UNMISTAKABLE = 3  # characters; a shorter entry counts only as a whole word: 京 is not in 東京
_GLOSSED = re.compile(r"([^《]*[一-鿿][^《]*)\(([ぁ-ゖー]+)\)")
_LAST_KANJI = re.compile("(.*([ぁ-ゖ]))([^ぁ-ヿ]+)")
_SAID_AS = {"ハ": "ワ", "ヘ": "エ", "ヲ": "オ", "ヅ": "ズ", "ヂ": "ジ"} | dict.fromkeys(
    "アイウエオ", "ー"
)
_PARTICLES = "まで|から|より|です|行き|[はへをがにのでとも]"
_PARTICLE_READINGS = {"は": "ワ", "へ": "エ", "行き": "ユキ"}


def headword(token: str) -> str:
    return "".join(unicodedata.normalize("NFKC", token).lower().split())


def readings(token: str, listed: Pronouncer, user_words: Container[str]) -> tuple[Reading, ...]:
    combinations = sorted(
        itertools.islice(itertools.product(*map(enumerate, _parts(token, listed))), 256),
        key=lambda combination: sum(rank for rank, _ in combination),
    )
    spoken = [
        tuple(str(word) for _, part in combination for word in part) for combination in combinations
    ]
    # In 放出（はなてん）, the brackets are more often a reading than a remark to be said as well.
    if (glossed := _GLOSSED.fullmatch(headword(token))) and ruby.parse_reading(glossed[2]):
        spoken.insert(0, tuple(map(str, _given(glossed[1], parse_sounds([glossed[2]]))[0])))
    return tuple(dict.fromkeys(spoken))[:_MAX_READINGS]


def transcript_words(text: str, listed: Pronouncer) -> list[str]:
    # The analyser's buffer holds a sentence, but not a page.
    pieces = re.findall(r"(?:《[^》]*》|[^。\s]){1,200}(?:《[^》]*》)?", text)
    return [str(word) for piece in pieces for part in _parts(piece, listed) for word in part[0]]


def look_up(word: str, listed: Pronouncer) -> tuple[Pronunciation, ...]:
    parsed = ruby.parse_word(word)
    return kana.pronunciations(parsed.reading) if parsed else ()


def parse_sounds(symbols: Sequence[str]) -> tuple[Pronunciation, ...]:
    """An entry is stored as its reading, then its accents."""
    text = " ".join(symbols)
    if parsed := ruby.parse_reading(text):
        return ((parsed[0], *map(str, parsed[1])),)
    raise GrammarError(f"{quoted(text)} is no reading; give kana and any accent, as in 橋 = はし 2")


def _parts(token: str, listed: Pronouncer) -> Iterator[list[Phrases]]:
    """The ways to say each stretch of the token: ruby first, then entries, then the dictionary."""
    pieces = ruby.RUBY.split(token)
    after_word = False
    for text, given in itertools.zip_longest(pieces[::2], pieces[1::2]):
        if given is None:
            yield from _plain_parts(text, listed, after_word)
            continue
        entry = parse_sounds([given])
        before, base = _split_base(text, entry[0][0])
        yield from _plain_parts(before, listed, after_word)
        yield _given(base, entry)
        after_word = True


def _split_base(text: str, reading: str) -> tuple[str, str]:
    """Ruby covers all the text before it, or the last kanji if it lacks the kana before them."""
    found = _LAST_KANJI.fullmatch(text)
    last = kana.katakana(found[2]) if found else ""
    if found and last not in reading and _SAID_AS.get(last, last) not in reading:
        return found[1], found[3]
    return "", text


def _plain_parts(text: str, listed: Pronouncer, after_word: bool) -> Iterator[list[Phrases]]:
    text = "".join(filter(str.isprintable, unicodedata.normalize("NFKC", text))).replace(" ", "")
    start = 0
    for begin, end in _entries_in(text, listed):
        yield from _dictionary_parts(text[start:begin], after_word)
        yield _given(text[begin:end], listed(text[begin:end].lower()))
        start, after_word = end, True
    yield from _dictionary_parts(text[start:], after_word)


def _entries_in(text: str, listed: Pronouncer) -> Iterator[tuple[int, int]]:
    done = 0
    for begin in range(len(text)):
        ends = [len(text)] * (begin == 0) + [
            *range(min(len(text), begin + _LONGEST_ENTRY), begin, -1)
        ]
        for end in ends if begin >= done else ():
            if listed(text[begin:end].lower()) and (
                end - begin >= _UNMISTAKABLE or {begin, end} <= boundaries(text)
            ):
                yield begin, end
                done = end
                break


def _given(written: str, entries: Sequence[Pronunciation]) -> list[Phrases]:
    """A reading with no accent takes the dictionary's, if the dictionary has that reading."""
    accents: dict[str, dict[int, None]] = {}
    for reading, *nuclei in entries:
        accents.setdefault(reading, {}).update(dict.fromkeys(map(int, nuclei)))
    return [
        (Word(written, reading, tuple(nuclei) or _known_accent(written, reading)),)
        for reading, nuclei in accents.items()
    ]


def _known_accent(written: str, reading: str) -> tuple[int, ...]:
    sound = kana.pronunciations(reading)[0]
    for phrases in common_readings(written) if written else ():
        if len(phrases) == 1 and sound_of(phrases) == sound:
            return phrases[0].nuclei
    return ()


def _dictionary_parts(text: str, after_word: bool) -> Iterator[list[Phrases]]:
    # Cut off from its noun, は would be taken for the start of the next word.
    if after_word and (particle := re.match(f"({_PARTICLES})(?![ぁ-ゖ])", text)):
        reading = _PARTICLE_READINGS.get(particle[0], kana.katakana(particle[0]))
        yield [(Word(particle[0], reading, ()),)]
        text = text[particle.end() :]
    if text:
        found = common_readings(spelt_out(text))
        found[1:1] = [*other_readings(found[0]), *map(best_reading, other_spellings(text))]
        distinct: dict[Pronunciation, Phrases] = {}
        for phrases in found:
            distinct.setdefault(sound_of(phrases), phrases)
        yield list(distinct.values())
