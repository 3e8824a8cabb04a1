"""Written text as sentences of numbered spoken words, for a language model."""

import re
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamasr.errors import GrammarError
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.limits import MAX_WORD_LENGTH
from streamasr.language.lm.ngrams import END, SPECIAL, START, UNKNOWN
from streamasr.util.arrays import Ints
from streamasr.util.textfiles import read_lines

MOST_TOKENS = 100_000_000
_SENTENCE_END = re.compile(r"""[.!?。！？]['"’”)\]]*$""")
_NO_END = re.compile(r"""['"‘“(]*(?:[A-Za-z]\.)+|\W*(?i:mr|mrs|ms|dr|st|prof|vs|mt|jr|sr)\.""")


class Text(NamedTuple):
    words: tuple[str, ...]  # the commonest first
    tokens: Ints  # each sentence between START and END


class Tokeniser:
    """A sentence ends with its punctuation, or with its line."""

    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._known: dict[str, tuple[tuple[str, ...], bool]] = {}

    def sentences(self, lines: Iterable[str]) -> Iterator[list[str]]:
        for line in lines:
            sentence: list[str] = []
            for token in line.split():
                words, ends = self._known.get(token) or self._read(token)
                sentence += words
                if ends and sentence:
                    yield sentence
                    sentence = []
            if sentence:
                yield sentence

    def _read(self, token: str) -> tuple[tuple[str, ...], bool]:
        try:
            is_word = len(token) <= MAX_WORD_LENGTH or not self._lexicon.language.separator
            spoken = self._lexicon.transcript_words(token) if is_word else [SPECIAL[UNKNOWN]]
        except GrammarError:
            spoken = [SPECIAL[UNKNOWN]]
        ends = bool(_SENTENCE_END.search(token[-9:])) and not _NO_END.fullmatch(token)
        self._known[token] = tuple("a" if word == "a." else word for word in spoken), ends
        return self._known[token]


def read_sentences(paths: Iterable[Path], lexicon: Lexicon, most: int, listed_only: bool) -> Text:
    """Reads text files, with the `most` commonest words as the vocabulary.

    Other words become UNKNOWN. With `listed_only`, so does any word that the dictionary lacks.
    """
    tokeniser, tokens = Tokeniser(lexicon), array("i")
    ids = {word: number for number, word in enumerate(SPECIAL)}
    for path in paths:
        before = len(tokens)
        for sentence in tokeniser.sentences(read_lines(path, GrammarError)):
            tokens.extend([START, *(ids.setdefault(word, len(ids)) for word in sentence), END])
            if len(tokens) > MOST_TOKENS:
                raise GrammarError(f"{path}: over {MOST_TOKENS:,} words in all; give less text")
        if len(tokens) == before:
            raise GrammarError(f"{path} has no words; give a file of sentences")
    met, counts = list(ids), np.bincount(tokens, minlength=len(ids))
    ranked = (number for number in np.argsort(-counts, kind="stable") if number >= len(SPECIAL))
    chosen = [k for k in ranked if not listed_only or lexicon.look_up(met[k])][:most]
    chosen = [*range(len(SPECIAL)), *chosen]
    renumbered = np.full(len(met), UNKNOWN, np.int32)
    renumbered[chosen] = np.arange(len(chosen))
    return Text(tuple(met[number] for number in chosen), renumbered[tokens])
