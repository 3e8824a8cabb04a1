"""What a language pack tells the catalog parser: the words around a catalog's own phrases."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

Words = tuple[str, ...]


class Role(Enum):
    FILLER = auto()  # it changes nothing
    HESITATION = auto()
    DESCRIPTOR = auto()  # "iced": it is skipped, but what it describes is still on the menu
    GENERIC = auto()  # "syrup": it says no more than the value before it
    COUNT = auto()
    ARTICLE = auto()
    DEFINITE = auto()
    PRONOUN = auto()
    OPENING = auto()  # it begins a clause
    VERB = auto()  # of wanting
    ALSO = auto()
    AND = auto()
    OR = auto()
    BUT = auto()
    WITH = auto()
    MODIFIER = auto()  # no word has it: it marks what a following "with" or negation governs
    OF = auto()
    INTO = auto()  # it leads to the new value of a change
    ONTO = auto()  # it leads to the item that something goes on
    OFF = auto()  # it refuses what comes before it, as in "take the onions off"
    PORTION = auto()  # "a side of": what it governs is an item, if it can be one
    PART = auto()  # "of them"
    REST = auto()  # "the other"
    NO = auto()  # a negation that is also an answer
    NEGATION = auto()
    AMOUNT = auto()
    CORRECTION = auto()
    RETRACTION = auto()  # "scratch that"
    REMOVE = auto()
    CHANGE = auto()
    MAKE = auto()  # a change before "the" or "one of them", and otherwise a verb
    INSTEAD_OF = auto()
    ASK = auto()


class Cue(NamedTuple):
    role: Role
    value: int | str | None = None  # a count, or an amount
    follows: bool = False  # it stands after what it governs


def cues(
    role: Role, phrases: str, value: int | str | None = None, follows: bool = False
) -> dict[str, Cue]:
    """`phrases` has spaces between its entries, and underscores inside them."""
    return {phrase.replace("_", " "): Cue(role, value, follows) for phrase in phrases.split()}


@dataclass(frozen=True)
class RequestWords:
    """`cues` is a function, since only a catalog needs the table."""

    cues: Callable[[], Mapping[str, Cue]]
    # The form in which words are compared. That of a phrase is its words' forms, joined.
    key: Callable[[str], str]
    # Formats of a sample `order`, and of a value that is `marked`, or wanted `with` or `without`.
    sample_forms: Mapping[str, str]
    # Typed text, in pieces that no word boundary falls inside. None where words are read aloud.
    split: Callable[[str], list[str]] | None = None
    # The other forms that a word of a name may take. It is told whether the word is the last.
    inflections: Callable[[str, bool], Iterable[str]] = lambda *_: ()
    plurals: Callable[[Words], Iterable[Words]] = lambda _: ()
    singulars: Callable[[Words], Iterable[Words]] = lambda _: ()
    is_plural: Callable[[str], bool | None] = lambda _: None  # None where nouns do not show it
    may_be_noun: Callable[[str], bool] = lambda _: True
    # Each gives a pronunciation as another accent has it, for the words of a catalog.
    accents: Sequence[Callable[[Words], Words]] = ()
    # More pronunciations of a spoken word, which is given with its first.
    other_readings: Callable[[str, Words], tuple[Words, ...]] = lambda *_: ()
    small_words: Collection[str] = ()  # that people leave out of a name
    # Compounds that are no kind of their last word, and words too general to stand for a name.
    opaque_compounds: Collection[str] = ()
    general_words: Collection[str] = ()
    after_links: Collection[str] = ()  # the fillers that may follow "a", "and" or "with"
    everything: Collection[str] = ()  # after these, "but" is a negation
    marker_synonyms: Sequence[Collection[str]] = ()
    is_head_final: bool = False  # counts and markers follow their noun
    pieces_a_word: int = 1  # of an unknown word, which may come as letters or syllables
