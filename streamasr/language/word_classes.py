"""What it means when a speaker says a word that the grammar does not cover."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto


class WordClass(Enum):
    HESITATION = auto()
    POLITENESS = auto()
    HARMLESS = auto()  # the small words that carry a request, and any other sentence too
    AFFIRMATION = auto()  # harmless too; several in a row are one answer
    APOLOGY = auto()  # harmless before a request, and a correction after its start
    NEGATION = auto()
    CORRECTION = auto()
    NUMBER = auto()
    SLOT = auto()  # it fills a slot somewhere in the grammar
    OTHER = auto()

    @property
    def is_harmless(self) -> bool:
        return self.is_interjection or self is WordClass.HARMLESS

    @property
    def is_interjection(self) -> bool:
        """Whether it stands outside any sentence, so that it is no sign of a longer one."""
        return self in (WordClass.HESITATION, WordClass.POLITENESS, WordClass.AFFIRMATION)

    @property
    def may_change_meaning(self) -> bool:
        return not (self.is_harmless or self is WordClass.OTHER)


@dataclass(frozen=True)
class WordClasses:
    """A language's lists of spoken words."""

    listed: Mapping[str, WordClass] = field(default_factory=dict)
    # Harmless words that are digits where the grammar has a slot for them, such as "oh".
    digit_names: Collection[str] = ()
    # Units that can spell any word, for a language without a general language model.
    syllables: Collection[str] = ()

    @classmethod
    def of(
        cls, lists: Mapping[WordClass, str], digit_names: str = "", syllables: Collection[str] = ()
    ) -> WordClasses:
        """Each list is a string of words with spaces between them."""
        listed = {word: kind for kind, words in lists.items() for word in words.split()}
        return cls(listed, digit_names.split(), syllables)

    @functools.cached_property
    def _by_spelling(self) -> dict[str, WordClass]:
        return {_spelling(word): kind for word, kind in self.listed.items()}

    def classify(self, word: str, slot_words: Collection[str]) -> WordClass:
        if word in self.digit_names and word in slot_words:
            return WordClass.NUMBER
        unlisted = WordClass.SLOT if word in slot_words else WordClass.OTHER
        return self._by_spelling.get(_spelling(word), unlisted)


def _spelling(word: str) -> str:
    """A Japanese word carries a reading and an accent, which a grammar may give differently."""
    return word.partition("《")[0]
