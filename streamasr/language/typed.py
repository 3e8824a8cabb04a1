"""Typed text as spoken words, so that it is parsed as speech would be."""

import itertools
import re
from collections.abc import Iterator

from streamasr.errors import GrammarError
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.limits import MAX_SENTENCE_WORDS, MAX_WORD_LENGTH

BREAK = ","  # stands for punctuation, which parts two words
_MOST_READINGS = 64
_CLAUSE_END = re.compile(r"[,;:!?…]$|(?<=[a-z]{3})\.$")
_UNSPACED = re.compile(r"(?<=[^\W\d][,;!?])(?=\w)")


def typed_readings(text: str, lexicon: Lexicon) -> Iterator[tuple[str, ...]]:
    """The ways to say a text, the plainest first. Where words have no spaces, it is in pieces."""
    words = lexicon.language.request_words
    is_short = len(text) <= MAX_SENTENCE_WORDS * MAX_WORD_LENGTH
    split = words.split if words and words.split else None
    tokens = (split(text) if split else _UNSPACED.sub(" ", text).split()) if is_short else []
    if not is_short or len(tokens) > MAX_SENTENCE_WORDS:
        raise GrammarError(
            f"a sentence has over {MAX_SENTENCE_WORDS} words: cut it into shorter ones"
        )
    if split:
        yield tuple(tokens)
        return
    parts = []
    for token in tokens:
        parts.append(lexicon.readings(token) if len(token) <= MAX_WORD_LENGTH else ((token,),))
        if _CLAUSE_END.search(token):
            parts.append(((BREAK,),))
    for way in itertools.islice(itertools.product(*parts), _MOST_READINGS):
        yield tuple(itertools.chain(*way))
