"""The words of an aligned sentence, each with the times of its morae."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.prosody.templates import Entry, Pitch, mora_seconds
from streamasr.combine.interface import UtteranceContext
from streamasr.frontend.contour import Contour
from streamasr.frontend.spectrum import FRAME_SECONDS
from streamasr.search.alignment import Alignment
from streamasr.util.arrays import Doubles


class TimedWord(NamedTuple):
    entry: Entry
    edges: Sequence[int]  # the contour's frame at which each mora begins, then the word's end

    @property
    def frames(self) -> slice:
        return slice(self.edges[0], self.edges[-1])

    @property
    def times(self) -> Doubles:
        """Of each frame. With morae of one length, a nucleus keeps its place at any pace."""
        morae = np.arange(len(self.edges)) * mora_seconds(self.entry.morae)
        centres = np.arange(self.edges[0], self.edges[-1]) + 0.5
        return np.asarray(np.interp(centres, self.edges, morae))

    def pitch(self, contour: Contour) -> Pitch:
        log_f0, weights = contour.log_f0[self.frames], contour.reliability[self.frames]
        return Pitch(*(values[weights > 0] for values in (self.times, log_f0, weights)))


def timed_words(
    context: UtteranceContext, words: Sequence[int], alignment: Alignment
) -> list[TimedWord]:
    grammar = context.grammar
    is_end = np.isin(context.builder.phones, grammar.lexicon.language.mora_ends)
    is_last = np.diff(alignment.phone, append=-1) != 0
    ends_mora = is_last & is_end[alignment.sound]
    step, timed = round(context.frame_seconds / FRAME_SECONDS), []
    for place, word in enumerate(words):
        frames = np.flatnonzero(alignment.word == place)
        inner = frames[:-1][ends_mora[frames[:-1]]] + 1
        edges = (step * np.r_[frames[0], inner, frames[-1] + 1]).tolist()
        accent = grammar.accent(word)
        nuclei = accent.nuclei if accent else ()
        entry = Entry(grammar.graph.words[word], len(edges) - 1, nuclei, len(words) == 1)
        timed.append(TimedWord(entry, edges))
    return timed
