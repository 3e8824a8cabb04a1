"""From a finished first pass to a result: priming, the choice of grammar, merging and rescoring."""

import functools
import math
from collections.abc import Sequence

from streamasr.acoustic.description import Description
from streamasr.combine.interface import NBest, Rescorer, SecondOpinion, UtteranceContext
from streamasr.combine.merging import merge
from streamasr.combine.requests.reranking import in_words, reranked
from streamasr.combine.skipped.transcriber import Transcriber
from streamasr.engine.bank.bank import Bank, LoadedGrammar
from streamasr.engine.online.finalization.priming import redecode_primed, with_opening_primed
from streamasr.engine.online.finalization.reconsider import reconsider
from streamasr.engine.online.finalization.request_result import request_result
from streamasr.engine.online.finalization.sentence_result import Finalized, sentence_result, text_of
from streamasr.engine.online.finalization.surroundings import Surroundings, Window
from streamasr.engine.online.first_pass import FirstPass
from streamasr.frontend.pipeline import BLOCK_SECONDS, FrontEndSpec
from streamasr.language.catalog.grammar import CatalogGrammar


class Utterance:
    """A finalised utterance. `heard` costs a decoding pass, so ask only for a rejected one."""

    def __init__(
        self, finalized: Finalized, grammar: LoadedGrammar, window: Window | None, start: int
    ) -> None:
        self.result, self.speech_end, self.speech_follows = finalized
        self.grammar, self._window, self._start = grammar, window, start

    def heard(self) -> str:
        if (window := self._window) is None:
            return ""
        if window.grammar.graph.free:
            return self.result.meaning.text if self.result else ""
        start = window.frame_of(self._start)
        return text_of([w for w in window.transcript.words if w.stop > start], window.grammar)


class Finalizer:
    """All the streams of a recognizer share one, from any thread."""

    def __init__(
        self,
        bank: Bank,
        front_end: FrontEndSpec,
        description: Description,
        rescorers: Sequence[Rescorer],
        transcriber: Transcriber,
        merges_streams: bool,
        second_opinion: SecondOpinion | None = None,
    ) -> None:
        self._second_opinion = second_opinion
        self._bank, self._front_end, self._description = bank, front_end, description
        self._rescorers, self._transcriber = rescorers, transcriber
        self._streams = list(front_end.features)[: None if merges_streams else 1]
        self._priming_seconds = max(
            description.streams[stream].priming_seconds for stream in front_end.features
        )

    def finalize(self, first: FirstPass, around: Surroundings, offset: float) -> Utterance:
        """The best sentence up to the search's position. Block 0 is at `offset` seconds."""
        nothing = Finalized(None, first.position * BLOCK_SECONDS, around.sequel is not None)
        if first.best is None:
            return Utterance(nothing, first.grammars[0], None, first.start)
        if primed := redecode_primed(first, around, self._front_end, self._priming_seconds):
            search, frames, around = primed
        else:
            search, frames = first, around.features.frames(first.start, first.position)
        winners = search.selection.winners
        decoders = [winners[stream] for stream in self._streams if stream in winners]
        by_grammar = [[_nbest(search, k, n) for n in decoders] for k in range(len(search.grammars))]
        number, margin = _best_grammar(search.grammars, [lists[0] for lists in by_grammar])
        loaded = search.grammars[number]
        grammar = loaded.grammar
        chosen, nbest = merge(by_grammar[number], grammar.graph, self._description.merge_weights)
        spec = self._bank.specs[decoders[chosen]]
        window = Window(around, search, grammar, spec, frames[spec.stream], self._transcriber)
        context = UtteranceContext(
            samples=around.audio.samples(search.start, search.position),
            start=offset + search.start * BLOCK_SECONDS,
            grammar=grammar,
            stream=spec.stream,
            variants=spec.variants,
            builder=self._bank.builders[spec.graph_key],
            graph=loaded.graphs[spec.graph_key],
            frames=frames[spec.stream],
            frame_seconds=window.frame_seconds,
            noise=search.noise,
        )
        for rescorer in self._rescorers:
            nbest = rescorer(context, nbest)
        judge = functools.partial(self._judge, first=first, margin=margin)
        found = judge(nbest, window) or nothing
        if opinion := self._second_opinion:
            found = reconsider(opinion, found, context, window, decoders[chosen], judge)
        return Utterance(found, loaded, window, min(first.start, search.start))

    def _judge(
        self, nbest: NBest, window: Window, first: FirstPass, margin: float
    ) -> Finalized | None:
        calibration = self._description.streams[window.spec.stream].confidence
        follows_talk = max(0, window.around.start) < first.start
        if nbest.hypotheses and isinstance(window.grammar, CatalogGrammar):
            is_rest = follows_talk and window.around.follows_cut
            return request_result(nbest, window.grammar, window, calibration, is_rest)
        if nbest.hypotheses and (alignment := nbest.align(nbest.hypotheses[0])):
            has_context = follows_talk or window.around.stop > first.position
            found = sentence_result(nbest, alignment, window, calibration, has_context, margin)
            result = found.result if self._priming_seconds else None
            if result and (primed := with_opening_primed(window, result, self._front_end)):
                return sentence_result(nbest, alignment, primed, calibration, has_context, margin)
            return found
        return None


def _nbest(search: FirstPass, grammar: int, decoder: int) -> NBest:
    align = functools.cache(functools.partial(search.align, grammar, decoder))
    hypotheses = in_words(
        search.hypotheses(grammar, decoder), search.grammars[grammar].grammar.graph
    )
    return NBest(hypotheses, lambda hypothesis: align(hypothesis.words))


def _best_grammar(grammars: Sequence[LoadedGrammar], lists: Sequence[NBest]) -> tuple[int, float]:
    """The one with the cheapest whole request, and its lead over other words in the others."""
    if len(grammars) == 1:
        return 0, math.inf
    found = []
    for number, (loaded, nbest) in enumerate(zip(grammars, lists, strict=True)):
        grammar, hypotheses = loaded.grammar, nbest.hypotheses
        if isinstance(grammar, CatalogGrammar):
            hypotheses = reranked(hypotheses, grammar)
        if hypotheses and grammar.accepts(hypotheses[0].words):
            spoken = [grammar.graph.words[word] for word in hypotheses[0].words]
            found.append((hypotheses[0].cost, number, spoken))
    if not found:
        return 0, math.inf
    cost, _, words = min(found)
    number = min(number for _, number, spoken in found if spoken == words)
    return number, min(
        (other - cost for other, _, spoken in found if spoken != words), default=math.inf
    )
