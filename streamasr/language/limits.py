"""How large a grammar may be. Each is far above real use, and is refused quickly."""

from streamasr.errors import GrammarError

MAX_CHARACTERS = 2_000_000  # of a grammar, of all its imports, and of each list
MAX_FILES = 100
MAX_BRACKETS = 50  # open at once
MAX_DEPTH = 200  # of rules, groups, repeats and tags inside one another
MAX_WORD_LENGTH = 100
MAX_WORDS = 50_000  # different ones
MAX_FREE_TEXTS = 4  # places that `<text>` leads to: each has a tree of the whole vocabulary
MAX_ARCS = 500_000  # once every rule is written out where it is used
MAX_ANY_ORDER = 7  # parts after `<anyorder>`; n parts are written out n × 2ⁿ⁻¹ times
MAX_CODE_LENGTH = 32
MAX_RANGE = 10_000  # numbers in `<number:LOW-HIGH>`
MAX_EXPLAINED_LETTERS = 2500  # in a spelt list's prefix tree; a larger one takes no "b as in boy"

MAX_KINDS = 500
MAX_SLOTS = 50  # of one kind
MAX_PHRASES = 30_000  # in a catalog
MAX_PHRASE_LENGTH = 200
MAX_SENTENCE_WORDS = 300  # that are parsed


def check_length(characters: int, origin: str) -> None:
    if characters > MAX_CHARACTERS:
        raise GrammarError(f"{origin}: longer than {MAX_CHARACTERS:,} characters; split it up")
