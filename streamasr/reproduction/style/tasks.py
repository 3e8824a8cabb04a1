"""What the style experiment decodes, and how it counts phoneme errors."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from streamasr.acoustic.description import Description
from streamasr.evaluation.accuracy import edit_distance
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.word_graph import Pronunciation, WordGraph


class Task(Protocol):
    graph: WordGraph  # each phone that is scored is a word of its own

    def errors(self, text: str, heard: Sequence[int]) -> tuple[int, int]:
        """The errors in those words of the graph, and the number of phonemes that were said."""


def syllable_graph(
    carrier: Sequence[tuple[Pronunciation, ...]], phones: Sequence[str], vowels: Sequence[str]
) -> WordGraph:
    """A graph of the carrier phrase, then any consonant-vowel-consonant syllable."""
    prons = (*carrier, *(((phone,),) for phone in phones))
    arcs = [(place, place) for place in range(len(carrier))] + [
        (len(carrier) + place, len(carrier) + number)
        for place, is_nucleus in enumerate((False, True, False))
        for number, phone in enumerate(phones)
        if (phone in vowels) == is_nucleus
    ]
    sources, words = np.array(arcs, np.int32).T
    finals = np.array([np.inf] * (len(carrier) + 3) + [0], np.float32)
    names = tuple(map(str, range(len(prons))))
    return WordGraph(names, prons, sources, sources + 1, words, np.zeros(len(arcs), "f"), finals)


class LastWord:
    """For clips that differ only in their last word, which is one syllable."""

    def __init__(self, description: Description, lexicon: Lexicon, text: str) -> None:
        self._lexicon = lexicon
        carrier = [lexicon.pronounce(word) for word in lexicon.transcript_words(text)[:-1]]
        self.graph = syllable_graph(carrier, description.phones[1:], description.vowels)

    def errors(self, text: str, heard: Sequence[int]) -> tuple[int, int]:
        truths = self._lexicon.pronounce(self._lexicon.transcript_words(text)[-1])
        phones = [self.graph.pronunciations[word][0][0] for word in heard[-3:]]
        return min(edit_distance(truth, phones) for truth in truths), len(truths[0])


def missed_phonemes(
    said: Sequence[Sequence[Pronunciation]], heard: Sequence[str]
) -> tuple[int, int]:
    """Substitutions and deletions (eq. 12), and the number of phonemes that were said.

    They are read from the alignment with the fewest errors, insertions included, over all the
    pronunciations of the words.
    """
    row = [(k, 0, 0) for k in range(len(heard) + 1)]  # errors, those that count, phonemes
    for prons in said:
        endings = []
        for pron in prons:
            now = row
            for phone in pron:
                above = [(errors, missed, length + 1) for errors, missed, length in now]
                now = [(above[0][0] + 1, above[0][1] + 1, above[0][2])]
                for k, other in enumerate(heard):
                    steps = (
                        (above[k], phone != other, phone != other),
                        (above[k + 1], 1, 1),
                        (now[k], 1, 0),
                    )
                    now.append(min((e + cost, m + miss, n) for (e, m, n), cost, miss in steps))
            endings.append(now)
        row = [min(ways) for ways in zip(*endings, strict=True)]
    return row[-1][1:]


class WholeSentence:
    """Any sequence of phones, all equally likely."""

    def __init__(self, description: Description, lexicon: Lexicon) -> None:
        self._lexicon, self._phones = lexicon, tuple(description.phones[1:])
        count = len(self._phones)
        sources, words = np.divmod(np.arange(2 * count, dtype=np.int32), count)
        self.graph = WordGraph(
            self._phones,
            tuple(((phone,),) for phone in self._phones),
            sources,
            np.ones_like(sources),
            words,
            np.full(len(words), np.log(count), np.float32),
            np.array([np.inf, 0], np.float32),
        )

    def errors(self, text: str, heard: Sequence[int]) -> tuple[int, int]:
        said = [self._lexicon.pronounce(word) for word in self._lexicon.transcript_words(text)]
        return missed_phonemes(said, [self._phones[word] for word in heard])
