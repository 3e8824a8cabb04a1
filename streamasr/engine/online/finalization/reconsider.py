"""Hands a finished result to the second opinion, with the means to make another one."""

import copy
import functools
from collections.abc import Callable

from streamasr.combine.interface import FirstOpinion, NBest, SecondOpinion, UtteranceContext
from streamasr.combine.result import RecognitionResult
from streamasr.engine.online.finalization.sentence_result import Finalized
from streamasr.engine.online.finalization.surroundings import Window
from streamasr.language.grammar.grammar import Grammar
from streamasr.search.alignment import Alignment
from streamasr.search.hypothesis import Hypothesis


def reconsider(
    second_opinion: SecondOpinion,
    finalized: Finalized,
    context: UtteranceContext,
    window: Window,
    decoder: int,
    judge: Callable[[NBest, Window], Finalized | None],
) -> Finalized:
    """Another sentence is judged as the first was, so it has its own review and its own end."""
    if (first := finalized.result) is None:
        return finalized
    judged = {first.hypotheses[0].words: finalized}

    @functools.cache
    def align(grammar: Grammar, words: tuple[int, ...]) -> Alignment | None:
        return window.search.align_in(grammar.graph, decoder, words)

    def conclude(grammar: Grammar, hypotheses: list[Hypothesis]) -> RecognitionResult | None:
        own = window
        if grammar is not window.grammar:
            own = copy.copy(window)
            own.grammar = grammar
        found = judge(NBest(hypotheses, lambda h: align(grammar, h.words), first.fields), own)
        if found and found.result:
            judged.setdefault(found.result.hypotheses[0].words, found)
        return found.result if found else None

    result = second_opinion(FirstOpinion(context, first, align, conclude))
    return judged[result.hypotheses[0].words]._replace(result=result)
