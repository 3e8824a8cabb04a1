"""What a search finds. Words are numbers in the word graph, and times are frames of the search."""

from typing import NamedTuple

from streamasr.util.arrays import Doubles, Ints


class NextSentence(NamedTuple):
    """Where a path goes on from one whole sentence into another."""

    previous_end: int
    start: int  # -1 until it has a word
    words: tuple[int, ...]
    is_followed: bool  # by a third, so it is whole too


class PartialHypothesis(NamedTuple):
    """The best path so far, whether or not it is a whole sentence.

    If it holds several, `words` are the first one's, while the rest is of the path's end.
    """

    cost: float
    words: tuple[int, ...]
    completeness: int  # a `Completeness`
    onset: int  # where it left the opening silence; -1 if it has not
    word_end: int  # where its last word ended; -1 while it is in a word, or has none
    silence: int  # frames that it has been in a pause
    next_sentence: NextSentence | None = None
    grammar: int = 0  # which of those that are searched together it is in


class Hypothesis(NamedTuple):
    """One entry of an n-best list."""

    words: tuple[int, ...]
    cost: float
    posteriors: tuple[float, ...] = ()  # of each word, where there was a lattice
    frames: tuple[int, ...] = ()  # and a frame near the end of each


class FinalTokens(NamedTuple):
    """The best tokens in final states at one frame. They can be traced back at any later frame."""

    costs: Doubles
    links: Ints
