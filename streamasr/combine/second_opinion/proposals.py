"""In dictation Whisper writes its own transcript, and each difference from ours is a proposal.

A proposal is aligned to the audio by our own model before it is weighed, so words that Whisper
makes up in a pause, or repeats, are not taken.
"""

import dataclasses
import difflib
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from streamasr.acoustic.whisper.interface import Deadline, HeardWord, Listener
from streamasr.combine.confidence.calibration import log_odds, probability
from streamasr.combine.confidence.features import Features
from streamasr.combine.interface import FirstOpinion
from streamasr.combine.result import RecognitionResult
from streamasr.combine.second_opinion.clip import clip_of
from streamasr.combine.second_opinion.weights import OpinionWeights
from streamasr.language.grammar.grammar import Grammar
from streamasr.language.word_graph import Pronunciation
from streamasr.search.hypothesis import Hypothesis

_TOKENS_A_WORD, _SPARE_TOKENS = 2, 10  # bound the time that a loop of repeats can take
_MOST_ADDED_WORDS = 4
# Nats a word. On `dev`, proposals that fit worse than this did about as much harm as good.
_MOST_LOSS = 10.0
_LOSS_SCALE = 4.0
_REMARK = re.compile(r"\(.*?(\)|$)|\[.*?(\]|$)|\*.*?(\*|$)")  # as in "(door slams)"
_POSTERIOR_AS_IT_IS = {"odds": 1.0, "bias": 0.0}


class Word(NamedTuple):
    number: int  # in the graph
    first_odds: float  # the first pass's log odds that it is right; 0 if only Whisper has it
    doubt: float  # Whisper's; 0 if only the first pass has it


class Stretch(NamedTuple):
    """A run of words on which the two agree, or one on which they differ."""

    ours: list[Word]
    theirs: list[Word]
    features: Features | None  # of the proposal; None if they agree


class Comparison(NamedTuple):
    grammar: Grammar  # with the words of Whisper's that the vocabulary lacks
    stretches: list[Stretch]
    sentence_odds: float


def compare(first: FirstOpinion, whisper: Listener, deadline: Deadline) -> Comparison | None:
    result = first.result
    numbers = result.hypotheses[0].words
    if (alignment := first.align(result.grammar, numbers)) is None:
        return None
    clip, most = clip_of(first.context, result, [alignment]), _TOKENS_A_WORD * len(numbers)
    if (heard := whisper.transcribe(clip, most + _SPARE_TOKENS, deadline)) is None:
        return None
    spoken = [
        (word, math.log1p(max(0.0, -written.log_probability)))
        for written in _without_remarks(heard)
        for word in result.grammar.lexicon.transcript_words(written.text)
    ]
    grammar, number_of = _with_words(result.grammar, [word for word, _ in spoken])
    theirs = [Word(number_of[word], 0.0, doubt) for word, doubt in spoken if word in number_of]
    ours = [Word(n, _odds(p), 0.0) for n, p in zip(numbers, result.word_confidences, strict=True)]
    matcher = difflib.SequenceMatcher(None, numbers, [w.number for w in theirs], autojunk=False)
    stretches = []
    for kind, start, stop, their_start, their_stop in matcher.get_opcodes():
        old, new = ours[start:stop], theirs[their_start:their_stop]
        if kind == "equal":
            agreed = [
                word._replace(doubt=other.doubt) for word, other in zip(old, new, strict=True)
            ]
            stretches.append(Stretch(agreed, agreed, None))
            continue
        deadline.check()
        changed = (*numbers[:start], *(word.number for word in new), *numbers[stop:])
        may_fit = changed and len(new) <= len(old) + _MOST_ADDED_WORDS
        other = first.align(grammar, changed) if may_fit else None
        loss = float(alignment.score.sum() - other.score.sum()) if other else math.inf
        stretches.append(Stretch(old, new if other else old, _proposal_features(old, new, loss)))
    return Comparison(grammar, stretches, _odds(result.confidence))


def _without_remarks(heard: Sequence[HeardWord]) -> list[HeardWord]:
    """Whisper learnt from subtitles, which describe other sounds in brackets."""
    line, kept, start = " ".join(word.text for word in heard), [], 0
    remarks = [found.span() for found in _REMARK.finditer(line)]
    for word in heard:
        if not any(first <= start < stop for first, stop in remarks):
            kept.append(word)
        start += len(word.text) + 1
    return kept


def _odds(chance: float) -> float:
    held = min(max(chance, 1e-3), 1 - 1e-3)
    return math.log(held / (1 - held))


def _with_words(grammar: Grammar, words: Sequence[str]) -> tuple[Grammar, dict[str, int]]:
    """The number of each word that can be pronounced, in a grammar that has them all."""
    graph, lexicon, wanted = grammar.graph, grammar.lexicon, set(words)
    numbers = {
        word: number
        for number, word in enumerate(graph.words)
        if word in wanted and graph.pronunciations[number]
    }
    added: dict[str, tuple[Pronunciation, ...]] = {}
    for word in sorted(wanted - numbers.keys()):
        if pronunciations := lexicon.look_up(word) or lexicon.guess(word):
            numbers[word] = len(graph.words) + len(added)
            added[word] = pronunciations
    if added:
        graph = dataclasses.replace(
            graph,
            words=(*graph.words, *added),
            pronunciations=(*graph.pronunciations, *added.values()),
        )
    return dataclasses.replace(grammar, graph=graph) if added else grammar, numbers


def _proposal_features(old: Sequence[Word], new: Sequence[Word], loss: float) -> Features:
    """`loss` is how much worse the new words fit the audio, by our own acoustic model."""
    return {
        "loss": math.asinh(min(2 * _MOST_LOSS, loss / max(len(old), len(new))) / _LOSS_SCALE),
        "first_odds": sum(word.first_odds for word in old) / max(1, len(old)),
        "doubt": sum(word.doubt for word in new) / max(1, len(new)),
        "added": float(not old),
        "removed": math.sqrt(len(old)) * (not new),
        "longer": math.asinh(len(new) - len(old)),
    }


def fits_the_audio(proposal: Features) -> bool:
    return proposal["loss"] <= math.asinh(_MOST_LOSS / _LOSS_SCALE)


def chosen_words(
    stretches: Sequence[Stretch], sentence_odds: float, proposal_weights: dict[str, float]
) -> list[tuple[int, Features]]:
    """The better side of each stretch, with the features of each word's confidence."""
    chosen = []
    for ours, theirs, features in stretches:
        odds = (
            log_odds(proposal_weights, features) if features and fits_the_audio(features) else 0.0
        )
        for word in theirs if odds > 0 else ours:
            found = {
                "agreed": float(features is None),
                "first_odds": word.first_odds,
                "doubt": word.doubt,
                "choice_odds": abs(odds),
                "sentence_odds": sentence_odds,
            }
            chosen.append((word.number, found))
    return chosen


def corrected(
    first: FirstOpinion, comparison: Comparison, weights: OpinionWeights
) -> RecognitionResult:
    chosen = chosen_words(
        comparison.stretches, comparison.sentence_odds, weights.confidence["proposal"]
    )
    words = tuple(number for number, _ in chosen)
    chances = tuple(probability(weights.confidence["dictated"], found) for _, found in chosen)
    hypotheses = first.result.hypotheses
    best = Hypothesis(words, hypotheses[0].cost, chances)
    others = [hypothesis for hypothesis in hypotheses if hypothesis.words != words]
    kept = [best, *others][: len(hypotheses)]
    if not words or (result := first.conclude(comparison.grammar, kept)) is None:
        return first.result
    calibration = {**result.calibration, "dictated": _POSTERIOR_AS_IT_IS}
    return dataclasses.replace(result, calibration=calibration)
