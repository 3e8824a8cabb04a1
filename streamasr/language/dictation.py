"""The words of free text: a language model, with the user's boosted phrases, and their prons."""

import contextlib
import functools
import re
import threading
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streamasr.errors import GrammarError
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.limits import MAX_WORD_LENGTH
from streamasr.language.lm.arpa import read_arpa, write_arpa
from streamasr.language.lm.ngrams import LAST_WORD, ORDER, SPECIAL, Ngrams, Table, keys_of
from streamasr.language.syntax.rules import quoted
from streamasr.language.word_graph import Pronunciation, Vocabulary
from streamasr.util.textfiles import read_prefix

_MODEL_SUFFIXES = (".npz", ".arpa", ".arpa.gz", ".lm.bin", ".dmp")
_NEW_WORD_COST = 12.0  # unigram cost of a boosted word that the model lacks, before the boost
_BOOSTED_COST = 0.7  # cap on the cost of each word of a phrase after its first
_MIN_COST = 3.0  # boosting stops at this cost, or a common word would be inserted everywhere
_NO_WORD = re.compile(r"<.*>|\[.*\]|\+\+.*|#\d+|!\w+")  # other toolkits' noises and markers


def is_model(path: Path) -> bool:
    named = path.name.lower().endswith(_MODEL_SUFFIXES)
    return named or b"\\data\\" in read_prefix(path, 4096).replace(b"\0", b"")


def read_model(path: Path) -> Ngrams:
    return Ngrams.load(path) if read_prefix(path, 4096).startswith(b"PK") else read_arpa(path)


def write_model(model: Ngrams, path: Path) -> None:
    if path.suffix.lower() == ".npz":
        model.save(path)
    else:
        write_arpa(model, path)


def boosted(model: Ngrams, phrases: Sequence[Sequence[str]], boost: float) -> Ngrams:
    """A phrase's first word is `boost` nats cheaper anywhere, and the rest follow it cheaply."""
    ids = {word.lower(): number for number, word in reversed(list(enumerate(model.words)))}
    added = [word for word in dict.fromkeys(w for text in phrases for w in text) if word not in ids]
    ids |= {word: len(model.words) + k for k, word in enumerate(added)}
    words = (*model.words, *added)
    tables = [_capped(model.tables[0], np.arange(len(model.words), len(words)), _NEW_WORD_COST)]
    numbered = [[ids[word] for word in phrase] for phrase in phrases]
    for order in range(2, ORDER + 1):
        runs = [
            phrase[k : k + order] for phrase in numbered for k in range(len(phrase) - order + 1)
        ]
        keys = np.unique(keys_of(*np.array(runs, np.int64).reshape(-1, order).T))
        tables.append(_capped(model.tables[order - 1], keys, _BOOSTED_COST))
    gains = np.zeros(len(words), np.float32)
    firsts = [phrase[0] for phrase in numbered]
    gains[firsts] = np.clip(tables[0].costs[firsts] - _MIN_COST, 0, boost)
    for table in tables:
        table.costs[:] = np.maximum(table.costs - gains[table.keys & LAST_WORD], 0)
    return Ngrams(words, tuple(tables))


def _capped(table: Table, keys: np.ndarray, cost: float) -> Table:
    """A copy in which these sorted keys are listed, at no more than the cost."""
    rows, found = table.find(keys)
    costs, places = table.costs.copy(), np.searchsorted(table.keys, keys[~found])
    costs[rows] = np.minimum(costs[rows], cost)
    return Table(
        np.insert(table.keys, places, keys[~found]),
        np.insert(costs, places, cost),
        np.insert(np.resize(table.backoffs, len(costs)), places, 0),
    )


@dataclass(eq=False)
class Dictation:
    """Reads its model when a grammar first needs it, since most never do."""

    path: Path | None
    phrases: Sequence[str] = ()
    boost: float = 0.0

    def __post_init__(self) -> None:
        self._vocabularies: weakref.WeakKeyDictionary[Lexicon, Vocabulary] = (
            weakref.WeakKeyDictionary()
        )
        self._lock = threading.Lock()

    @functools.cached_property
    def _model(self) -> Ngrams:
        if self.path is None:
            raise GrammarError(
                "this language has no bundled model for dictation: give a grammar, or"
                " --language-model"
            )
        return read_model(self.path)

    def vocabulary(self, lexicon: Lexicon) -> Vocabulary:
        with self._lock:
            if lexicon not in self._vocabularies:
                phrases = [self._spoken(phrase, lexicon) for phrase in self.phrases]
                model = boosted(self._model, phrases, self.boost) if phrases else self._model
                prons = [_prons(word, lexicon) for word in model.words[len(SPECIAL) :]]
                if not any(prons):
                    raise GrammarError(
                        f"{self.path}: none of its words can be pronounced; check its language"
                    )
                self._vocabularies[lexicon] = Vocabulary(model, ((),) * len(SPECIAL) + tuple(prons))
            return self._vocabularies[lexicon]

    def favouring(self, phrases: Sequence[str], lexicon: Lexicon) -> Dictation:
        """With more boosted phrases. A client sent them, so those with no sound are left out."""
        speakable = []
        for phrase in phrases:
            with contextlib.suppress(GrammarError):
                self._spoken(phrase, lexicon)
                speakable.append(phrase)
        return Dictation(self.path, [*self.phrases, *speakable], self.boost)

    def _spoken(self, phrase: str, lexicon: Lexicon) -> list[str]:
        is_short = all(len(token) <= MAX_WORD_LENGTH for token in phrase.split())
        words = lexicon.transcript_words(phrase) if is_short else []
        if not words or not all(_prons(word, lexicon) for word in words):
            raise GrammarError(f"cannot pronounce the boosted {quoted(phrase)}; write it in words")
        return ["a" if word == "a." else word for word in words]


def _prons(word: str, lexicon: Lexicon) -> tuple[Pronunciation, ...]:
    return () if _NO_WORD.fullmatch(word) else lexicon.look_up(word) or lexicon.guess(word)
