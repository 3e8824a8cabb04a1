"""Whisper scores the n-best list of a grammar or a catalog. It writes no sentence of its own."""

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence

from streamasr.acoustic.whisper.interface import Deadline, Listener, TextScore
from streamasr.combine.confidence.calibration import log_odds
from streamasr.combine.confidence.competition import competition_of
from streamasr.combine.confidence.features import Features
from streamasr.combine.interface import FirstOpinion
from streamasr.combine.requests.result import RequestResult
from streamasr.combine.result import RecognitionResult
from streamasr.combine.second_opinion.clip import clip_of
from streamasr.combine.second_opinion.spelling import spellings
from streamasr.combine.second_opinion.weights import OpinionWeights
from streamasr.search.hypothesis import Hypothesis

_MOST_REQUESTS, _MOST_WORDINGS = 8, 2  # of a catalog's long list, and of each meaning in it
# In nats. Beyond these, more says nothing new.
_WIDEST_MARGIN, _WORST_ENDING, _WORST_TOKEN = 12.0, 12.0, 15.0

Scored = dict[Hypothesis, TextScore]


def score_sentences(first: FirstOpinion, whisper: Listener, deadline: Deadline) -> Scored:
    """In the first pass's order. Empty if Whisper cannot take the utterance."""
    grammar, graph = first.result.grammar, first.result.grammar.graph
    aligned = {
        hypothesis: alignment
        for hypothesis in _shortlist(first.result)
        if hypothesis.words and (alignment := first.align(grammar, hypothesis.words))
    }
    # Homophones share one score. Whisper would only prefer the commoner spelling, and so undo
    # what the grammar's weights, the parser or the pitch accent had decided.
    sounds = {h: tuple(graph.pronunciations[word][0] for word in h.words) for h in aligned}
    texts: dict[object, list[str]] = {}
    for hypothesis, sound in sounds.items():
        spoken = [graph.words[word] for word in hypothesis.words]
        written = grammar.interpret(hypothesis.words).text
        texts.setdefault(sound, []).extend(spellings(grammar.lexicon.language, spoken, written))
    clip = clip_of(first.context, first.result, aligned.values())
    if (found := whisper.score(clip, list(texts.values()), deadline)) is None:
        return {}
    scores = dict(zip(texts, found, strict=True))
    return {hypothesis: scores[sound] for hypothesis, sound in sounds.items()}


def _shortlist(result: RecognitionResult) -> list[Hypothesis]:
    if not isinstance(result, RequestResult):
        return result.hypotheses
    wordings, kept = Counter[str](), []
    for hypothesis in result.hypotheses:
        wordings[meaning := repr(result.grammar.interpret(hypothesis.words).items)] += 1
        if wordings[meaning] <= _MOST_WORDINGS:
            kept.append(hypothesis)
    return kept[:_MOST_REQUESTS]


def are_rivals(result: RecognitionResult, one: Hypothesis, other: Hypothesis) -> bool:
    """Whether two of the result's hypotheses mean different things."""
    grammar = result.grammar
    if isinstance(result, RequestResult):
        return grammar.interpret(one.words).items != grammar.interpret(other.words).items
    return competition_of(grammar, [one, other]).margin < math.inf


def joint_cost(weights: OpinionWeights, cost: float, score: TextScore) -> float:
    return weights.first_pass * cost - weights.whisper * (score.total - weights.prior * score.prior)


def with_winner(first: FirstOpinion, winner: Hypothesis) -> RecognitionResult | None:
    """The first pass's own view of that sentence. None if it takes another voice's words off it."""
    grammar, hypotheses = first.result.grammar, first.result.hypotheses
    if winner == hypotheses[0]:
        return first.result
    reordered = [winner, *(other for other in hypotheses if other != winner)]
    # A catalog's parser has ranked them already, and would put them back in its own order.
    is_request = isinstance(first.result, RequestResult)
    result = first.conclude(grammar, [winner] if is_request else reordered)
    if result is None or result.hypotheses[0].words != winner.words:
        return None
    # The pitch contour that is reported belongs to the words that lost.
    fields = {name: value for name, value in result.fields.items() if name != "prosody"}
    return dataclasses.replace(result, hypotheses=reordered, fields=fields)


def confidence_of(result: RecognitionResult) -> tuple[str, Features]:
    """The kind of weights that give the result its confidence, and what they weigh."""
    if isinstance(result, RequestResult):
        return "request", result.request_features
    return "result", result.features.sentence


def first_odds(result: RecognitionResult) -> float:
    kind, features = confidence_of(result)
    return log_odds(result.calibration[kind], features)


def opinion_features(
    sentence: Features, odds: float, score: TextScore, margin: float, is_overruled: bool
) -> Features:
    """`margin` is the joint one, over the best sentence that means something else.

    Doubt is how unlikely Whisper finds the words. Regret is how much likelier it finds others:
    in loud noise it doubts everything, but regrets little. Evidence is how much likelier the audio
    makes the words than silence would.
    """
    doubt, regret = math.log1p(max(0.0, -score.words)), max(0.0, score.best - score.words)
    evidence = math.asinh((score.total - score.prior) / math.sqrt(max(1, score.tokens)) / 4)
    return {
        "first_odds": odds,
        "doubt": doubt,
        "brief_doubt": doubt * sentence["brevity"],
        "lone_doubt": doubt * sentence["lone_word"],
        "worst_token": min(_WORST_TOKEN, -score.worst),
        "regret": math.sqrt(regret / max(1, score.tokens)),
        "goes_on": math.log1p(min(_WORST_ENDING, max(0.0, -score.ending))),
        "joint_margin": math.log1p(min(_WIDEST_MARGIN, max(0.0, margin))),
        "overruled": float(is_overruled),
        "evidence": evidence,
        "lone_evidence": evidence * sentence["lone_word"],
    }


def rescored(first: FirstOpinion, scored: Scored, weights: OpinionWeights) -> RecognitionResult:
    """The jointly best sentence, with a confidence that weighs both opinions."""
    costs = {h: joint_cost(weights, h.cost, score) for h, score in scored.items()}
    order: Sequence[Hypothesis] = sorted(costs, key=costs.__getitem__)
    if not order or (result := with_winner(first, best := order[0])) is None:
        return first.result
    jointly = dataclasses.replace(result, hypotheses=[h._replace(cost=costs[h]) for h in order])
    kind, sentence = confidence_of(result)[0], result.features.sentence
    if kind not in weights.confidence:
        return jointly
    rival_cost = next((costs[h] for h in order if are_rivals(result, best, h)), math.inf)
    added = opinion_features(
        sentence,
        first_odds(result),
        scored[best],
        rival_cost - costs[best],
        is_overruled=result is not first.result,
    )
    return _with_odds(jointly, log_odds(weights.confidence[kind], sentence | added))


def _with_odds(result: RecognitionResult, odds: float) -> RecognitionResult:
    """Moves the bias, so that the confidence of each word and item moves with the whole."""
    kind, features = confidence_of(result)
    own = result.calibration[kind]
    bias = odds - sum(weight * features[name] for name, weight in own.items() if name != "bias")
    return dataclasses.replace(
        result, calibration={**result.calibration, kind: {**own, "bias": bias}}
    )
