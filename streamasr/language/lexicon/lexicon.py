"""How words are pronounced: by the user's entries, by the dictionary, or else by G2P."""

import copy
import itertools
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from streamasr.errors import GrammarError, ModelError
from streamasr.language.languages import LANGUAGES, Language
from streamasr.language.lexicon.dictionary import Dictionary
from streamasr.language.lexicon.entries import Entry, parse_entries
from streamasr.language.lexicon.phone_lines import phone_table
from streamasr.language.limits import MAX_WORD_LENGTH, MAX_WORDS
from streamasr.language.syntax.diagnostics import Warnings
from streamasr.language.syntax.rules import Reading, quoted
from streamasr.language.word_graph import Pronunciation, Vocabulary
from streamasr.util.textfiles import read_text

if TYPE_CHECKING:
    from streamasr.language.lexicon.g2p import G2p

_FORMAT = 1
_DESCRIPTION, _DICTIONARY, _G2P = "lexicon.json", "dictionary.tsv.gz", "guesser.npz"
_NOTICE = "NOTICE"
_MAX_ENTRIES = 4 * MAX_WORDS
_MAX_VARIANTS = 100  # of one word
_MAX_RESPELT = 4  # pronunciations from one respelling
_MAX_SOUNDS = 300  # characters in one


class _LazyG2p:
    """Loads G2P on first use, because it imports numba and most grammars never need it."""

    def __init__(self, source: G2p | Path) -> None:
        self._source = source

    def get(self) -> G2p:
        source = self._source
        if isinstance(source, Path):
            from streamasr.language.lexicon.g2p import G2p

            source = self._source = G2p.load(source)
        return source

    def guess(self, word: str) -> tuple[Pronunciation, ...]:
        return self.get().guess(word)


class Lexicon:
    """Immutable: `with_entries` and `with_file` return a new one that shares the large parts."""

    def __init__(
        self,
        language: Language,
        dictionary: Dictionary,
        g2p: G2p | Path | None,
        notice: str,
    ) -> None:
        self.language = language
        self._dictionary = dictionary
        self._g2p = _LazyG2p(g2p) if g2p else None
        self._notice = notice
        self._entries: dict[str, tuple[Pronunciation, ...]] = {}
        self._vocabulary: Callable[[Lexicon], Vocabulary] | None = None

    @classmethod
    def load(cls, folder: Path) -> Lexicon:
        try:
            description = json.loads((folder / _DESCRIPTION).read_bytes())
            if description["format"] != _FORMAT or description["language"] not in LANGUAGES:
                raise ModelError(f"{folder} is a lexicon from a later release; upgrade streamasr")
            notice = (folder / _NOTICE).read_text("utf-8")
        except (OSError, ValueError, KeyError, TypeError) as fault:
            raise ModelError(f"{folder} holds no whole lexicon; reinstall the model") from fault
        language = LANGUAGES[description["language"]]
        g2p = folder / _G2P if description.get("guesser", True) else None
        return cls(language, Dictionary.load(folder / _DICTIONARY), g2p, notice)

    def save(self, folder: Path) -> None:
        """Write the lexicon, with the user's entries in its dictionary."""
        g2p = self._g2p.get() if self._g2p else None
        folder.mkdir(parents=True, exist_ok=True)
        self._dictionary.updated(self._entries).save(folder / _DICTIONARY)
        if g2p:
            g2p.save(folder / _G2P)
        (folder / _NOTICE).write_text(self._notice, "utf-8")
        description = {"format": _FORMAT, "language": self.language.code}
        description |= {} if g2p else {"guesser": False}
        (folder / _DESCRIPTION).write_text(json.dumps(description) + "\n", "utf-8")

    def pronounce(self, word: str) -> tuple[Pronunciation, ...]:
        """A spoken word's pronunciations: the listed ones, or else guesses."""
        if found := self.look_up(word) or self.guess(word):
            return found
        raise GrammarError(f"cannot pronounce {quoted(word)}; add it to a lexicon")

    def look_up(self, word: str) -> tuple[Pronunciation, ...]:
        return self.language.look_up(word.lower(), self._listed)

    def listed_words(self) -> list[str]:
        return self._dictionary.words()

    def guess(self, word: str) -> tuple[Pronunciation, ...]:
        g2p = self._g2p.guess if self._g2p else lambda _: ()
        return self.language.guess(word.lower(), g2p, self._listed)

    def with_accents(
        self, words: Mapping[str, tuple[Pronunciation, ...]]
    ) -> dict[str, tuple[Pronunciation, ...]]:
        """Adds common accents, but not to the user's entries, nor where two words would merge."""
        taken, found = set(itertools.chain(*words.values())), dict(words)
        for word in words.keys() - self._entries.keys():
            accented = dict.fromkeys(map(self.language.in_other_accent, words[word]))
            found[word] += tuple(phones for phones in accented if phones not in taken)
        return found

    def readings(self, token: str) -> tuple[Reading, ...]:
        """The ways to say a written token, such as "$4.50", in spoken words."""
        return self.language.readings(token, self._listed, self._entries)

    def transcript_words(self, text: str) -> list[str]:
        """The words that are spoken in a transcript, with numbers spelt out."""
        return self.language.transcript_words(text, self._listed)

    def with_entries(self, entries: Mapping[str, str | Sequence[str]]) -> Lexicon:
        """Override words. Each text is one pronunciation, in phones or in ordinary words."""
        if not isinstance(entries, Mapping):
            raise GrammarError('lexicon: expected words with sounds, as in {"pho": "fuh"}')
        flat = []
        for word, given in entries.items():
            texts = given if isinstance(given, list | tuple) and given else [given]
            if not all(isinstance(text, str) for text in (word, *texts)):
                raise GrammarError(f"lexicon: give {quoted(str(word))} a text or a list of texts")
            flat += [Entry(word, str(text), "lexicon") for text in texts]
        return self._with(flat)

    def with_vocabulary(self, vocabulary: Callable[[Lexicon], Vocabulary]) -> Lexicon:
        lexicon = copy.copy(self)
        lexicon._vocabulary = vocabulary
        return lexicon

    def vocabulary(self) -> Vocabulary:
        """The words of free text."""
        if self._vocabulary is None:
            raise GrammarError("free text needs a language model, and there is none here")
        return self._vocabulary(self)

    def with_file(self, path: Path | str) -> Lexicon:
        """Override words from a file of `word PHONES` and `word = sounds like` lines."""
        text = read_text(Path(path), GrammarError)
        return self._with(parse_entries(text, str(path)))

    def _listed(self, word: str) -> tuple[Pronunciation, ...]:
        return self._entries.get(word) or self._dictionary.look_up(word)

    def _with(self, entries: Iterable[Entry]) -> Lexicon:
        """Like PocketSphinx, it passes over a dictionary's odd lines, if most of them are good."""
        added: dict[str, tuple[Pronunciation, ...]] = {}
        faults: list[tuple[str, str]] = []
        count = 0
        for count, entry in enumerate(entries, 1):
            if count > _MAX_ENTRIES:
                problem = f"more than {_MAX_ENTRIES:,} entries; keep those that are used"
                raise GrammarError(f"{entry.origin}: {problem}")
            try:
                sounds, word = self._sounds(entry), entry.word.strip()
            except GrammarError as fault:
                if entry.may_respell:
                    raise GrammarError(f"{entry.origin}: {fault}") from None
                faults.append((entry.origin, str(fault)))
                continue
            is_plain = word.isascii() and word.isalpha()
            word = word.lower() if is_plain else self.language.headword(word)
            added[word] = tuple(dict.fromkeys((*added.get(word, ()), *sounds)))[:_MAX_VARIANTS]
        if 2 * len(faults) > count:
            raise GrammarError(": ".join(faults[0]))
        warnings = Warnings()
        for origin, problem in faults:
            warnings.add(origin, f"this line is left out: {problem}")
        lexicon = copy.copy(self)
        lexicon._entries = self._entries | added
        return lexicon

    def _sounds(self, entry: Entry) -> Sequence[Pronunciation]:
        symbols, table = entry.sounds.split(), phone_table(self.language.code)
        if len(entry.word.split()) != 1 or len(entry.word) > MAX_WORD_LENGTH:
            raise GrammarError(
                f"{quoted(entry.word)} is not one word; give each word an entry of its own"
            )
        if len(entry.sounds) > _MAX_SOUNDS:
            raise GrammarError(
                f"{quoted(entry.word)} has over {_MAX_SOUNDS} characters of sounds; shorten it"
            )
        if not entry.may_respell and (listed := table.read(symbols)):
            return listed
        if phones := self.language.parse_sounds(symbols):
            return phones
        word = quoted(entry.word)
        if not entry.may_respell:
            if (odd := table.unknown(symbols)) and entry.sounds.isupper():
                phone_set = " ".join(self.language.phones)
                raise GrammarError(f"{quoted(odd[0])} is not a phone; use {phone_set}")
            raise GrammarError(f"{word} has no phones; write 'word PHONES' or 'word = sounds like'")
        if re.search(r"[\t|=;]|,(?!\d)", entry.sounds.strip()):
            raise GrammarError(f"{word} has extra columns; give each pronunciation its own entry")
        # Capitals in a respelling mark stress, not letters to spell out.
        tokens = [symbol.lower() if len(symbol) > 1 else symbol for symbol in symbols]
        parts = [self.pronounce(each) for token in tokens for each in self.readings(token)[0]]
        if not parts:
            raise GrammarError(f"{word} has no pronunciation; give phones, or words it sounds like")
        combinations = itertools.islice(itertools.product(*parts), _MAX_RESPELT)
        return [tuple(itertools.chain(*prons)) for prons in combinations]
