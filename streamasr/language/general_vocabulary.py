"""The small vocabulary with which speech is decoded to see what a grammar left out."""

import functools
import math
from pathlib import Path
from typing import NamedTuple

from streamasr.language.grammar.grammar import Grammar
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.lm.editing import no_words, with_bigrams, with_unigrams
from streamasr.language.lm.ngrams import SPECIAL, START, Ngrams
from streamasr.language.word_classes import WordClass
from streamasr.language.word_graph import Pronunciation, Vocabulary, WordGraph, word_loop

# Unigram costs in nats. A word that the language model finds likelier keeps its own.
_LISTED_COST, _SYLLABLE_COST = 7.5, 6.5
_HESITATION_COST = 4.0  # the language model was made from written text, which has none
_GRAMMAR_COST = 2.5  # of all the grammar's words together
_FEWEST_GRAMMAR_WORDS = 40  # so that each word of a tiny grammar is not expected everywhere
_MOST_GRAMMAR_WORDS = 6000
_PAIR_COST = 1.5  # of following the grammar from one word to any of the next


class GrammarWords(NamedTuple):
    """What a grammar lends to the vocabulary. A word is its place in `words`, or -1 for <s>."""

    words: tuple[tuple[str, tuple[Pronunciation, ...]], ...]
    bigrams: tuple[tuple[int, int, int], ...] = ()  # two words, and the choices after the first


@functools.lru_cache(8)
def grammar_words(grammar: Grammar) -> GrammarWords:
    graph = grammar.graph
    words = zip(graph.words[:_MOST_GRAMMAR_WORDS], graph.pronunciations, strict=False)
    return GrammarWords(tuple(words), tuple(graph.word_pairs(_MOST_GRAMMAR_WORDS)))


class GeneralVocabulary:
    """Common words under a bigram, if the language has one, and the language pack's lists."""

    def __init__(self, ngrams: Path | None, lexicon: Lexicon) -> None:
        self._path, self._lexicon = ngrams, lexicon

    @functools.cached_property
    def _ngrams(self) -> Ngrams:
        classes = self._lexicon.language.word_classes
        costs = dict.fromkeys(classes.syllables, _SYLLABLE_COST)
        for word, kind in classes.listed.items():
            costs[word] = _HESITATION_COST if kind is WordClass.HESITATION else _LISTED_COST
        return with_unigrams(Ngrams.load(self._path) if self._path else no_words(), costs)

    @functools.cached_property
    def _prons(self) -> dict[str, tuple[Pronunciation, ...]]:
        return {word: self._lexicon.look_up(word) for word in self._ngrams.words[len(SPECIAL) :]}

    def word_loop(self, added: GrammarWords) -> WordGraph:
        """Any sequence of these words and a grammar's, which keep the grammar's pronunciations."""
        cost = _GRAMMAR_COST + math.log(max(len(added.words), _FEWEST_GRAMMAR_WORDS))
        ngrams = with_unigrams(self._ngrams, {word: cost for word, _ in added.words})
        # Without its pairs, common words would be found in place of a phrase such as "light roast".
        names = [*(word for word, _ in added.words), SPECIAL[START]]
        pairs = [(names[a], names[b], _PAIR_COST + math.log(ways)) for a, b, ways in added.bigrams]
        ngrams = with_bigrams(ngrams, pairs)
        known = self._prons | dict(added.words)
        prons = tuple(known.get(word, ()) for word in ngrams.words)
        return word_loop(Vocabulary(ngrams, prons), ngrams.words, prons)
