"""Fits the second opinion's weights to recorded `dev` trials. It takes seconds."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np

from streamasr.combine.confidence.calibration import probability
from streamasr.combine.confidence.features import Features
from streamasr.combine.second_opinion.proposals import chosen_words, fits_the_audio
from streamasr.combine.second_opinion.sentences import joint_cost, opinion_features
from streamasr.combine.second_opinion.weights import OpinionWeights
from streamasr.errors import ManifestError
from streamasr.evaluation.accuracy import edit_distance
from streamasr.training.confidence.calibration import Outcome
from streamasr.training.confidence.opinion_trials import (
    LEAST_CONFIDENCE,
    MOST_CONFIDENCE,
    Case,
    Heard,
)
from streamasr.training.logistic import fit_named

_FEWEST_CASES, _FEWEST_REQUESTS = 30, 200
_SCALES = np.geomspace(0.05, 3, 30).round(3).tolist()
_PRIOR_SHARES = (0.0, 0.2, 0.4, 0.6, 0.8)
_HOPELESS = (LEAST_CONFIDENCE, 0.005, 0.01, 0.02, 0.05, 0.1)
_SURE = (0.8, 0.9, 0.95, 0.97, 0.98, 0.99, 0.995, MOST_CONFIDENCE)
_KEPT_GAIN = 0.98  # of what asking about every trial would gain
# Their weight changes once Whisper has a say. They were chosen by cross-validation on `dev`.
_OF_THE_FIRST_PASS = (
    *("free_gap", "support", "worst_word", "lone_word", "lone_free_gap", "lone_choice"),
    *("dispute", "skipped", "unconfirmed", "unknown_share"),
)
# A word outside a short grammar is taken to be as likely as one in it.
_NEAR_MISS_WEIGHT = 1.0


def fit_second_opinion(cases: Sequence[Case]) -> OpinionWeights:
    scored = [(case, heard) for case in cases for heard in case.heard if heard.candidates]
    # The scales and the range come from grammars, since the catalogs of `dev` are contrived.
    of_grammars = [(case, heard) for case, heard in scored if heard.kind == "result"]
    if len(of_grammars) < _FEWEST_CASES:
        raise ManifestError(
            f"the first pass was unsure of only {len(of_grammars)} trials: give more `dev` rows"
        )
    first_pass, whisper, prior = _fit_ranking(of_grammars)
    weights = OpinionWeights(LEAST_CONFIDENCE, MOST_CONFIDENCE, first_pass, whisper, {}, prior)
    confidence = _fit_dictation(cases)
    for kind in ("result", "request"):
        rows = [
            (winner[1], winner[0] in case.texts, _weight(case))
            for case, heard in scored
            if heard.kind == kind and (winner := _winner(heard, weights))
        ]
        if kind == "result" or len(rows) >= _FEWEST_REQUESTS:
            confidence[kind] = fit_named(rows)
    return _narrowed(dataclasses.replace(weights, confidence=confidence), of_grammars)


def _weight(case: Case) -> float:
    return _NEAR_MISS_WEIGHT if case.scene == "near-miss" else Outcome((), case.scene, []).weight


def _fit_ranking(scored: Sequence[tuple[Case, Heard]]) -> tuple[float, float, float]:
    """The two scales and the prior's share under which each list's right sentence is likeliest."""
    lists = [
        np.array(
            [
                (-one.cost, one.score.total, -one.score.prior, one.text in case.texts)
                for one in heard.candidates
            ]
        )
        for case, heard in scored
    ]
    choices = list(itertools.product(_SCALES, _SCALES, _PRIOR_SHARES))
    scales = np.array([(first, whisper, whisper * share) for first, whisper, share in choices])
    likelihoods = np.zeros(len(choices))
    for rows in lists:
        if (is_right := rows[:, 3] > 0).any():
            joint = rows[:, :3] @ scales.T
            share = np.logaddexp.reduce(joint[is_right]) - np.logaddexp.reduce(joint)
            likelihoods += np.logaddexp(share, math.log(1e-3))  # a few transcripts are wrong
    first_pass, whisper, prior = choices[likelihoods.argmax()]
    return first_pass, whisper, prior


def _winner(heard: Heard, weights: OpinionWeights) -> tuple[str, Features] | None:
    costs = [joint_cost(weights, one.cost, one.score) for one in heard.candidates]
    best = heard.candidates[place := int(np.argmin(costs))]
    if best.odds is None:
        return None
    margin = min((costs[rival] for rival in best.rivals), default=math.inf) - costs[place]
    features = opinion_features(best.features, best.odds, best.score, margin, place > 0)
    others = _OF_THE_FIRST_PASS if heard.kind == "result" else ()
    return best.text, features | {name: best.features[name] for name in others}


def _fit_dictation(cases: Sequence[Case]) -> dict[str, dict[str, float]]:
    """Empty for a language without dictation."""
    single = [(case, case.heard[0]) for case in cases if len(case.heard) == 1]
    compared = [(" ".join(case.texts).split(), heard) for case, heard in single if heard.stretches]
    proposals = []
    for said, heard in compared:
        ours = [[heard.words[str(word.number)] for word in each.ours] for each in heard.stretches]
        errors = edit_distance(said, list(itertools.chain(*ours)))
        for place, (_, theirs, features) in enumerate(heard.stretches):
            words = [heard.words[str(word.number)] for word in theirs]
            changed = itertools.chain(*ours[:place], words, *ours[place + 1 :])
            gain = errors - edit_distance(said, list(changed))
            if gain and features and fits_the_audio(features):
                proposals.append((features, gain > 0, abs(gain)))
    if len(proposals) < _FEWEST_CASES:
        return {}
    proposal = fit_named(proposals)
    dictated = [
        (features, heard.words[str(number)] in " ".join(case.texts).split(), _weight(case))
        for case in cases
        for heard in case.heard
        for number, features in chosen_words(heard.stretches, heard.sentence_odds, proposal)
    ]
    return {"proposal": proposal, "dictated": fit_named(dictated)}


def _narrowed(weights: OpinionWeights, scored: Sequence[tuple[Case, Heard]]) -> OpinionWeights:
    """The range of confidence that asks least often, of those that keep nearly all the gain."""
    confidences, gains = [], []
    for case, heard in scored:
        # At a threshold t, an accepted result is worth 1 - t if it is right, and else -t.
        # This is the mean over all t, since users choose their own.
        worth = [
            chance * (text in case.texts) - chance**2 / 2
            for text, chance in (outcome(heard, weights), outcome(heard, None))
        ]
        confidences.append(heard.confidence)
        gains.append(_weight(case) * (worth[0] - worth[1]))
    chances, each = np.array(confidences), np.array(gains)
    asked = {
        (low, high): (low <= chances) & (chances < high)
        for low, high in itertools.product(_HOPELESS, _SURE)
    }
    enough = min(each.sum(), _KEPT_GAIN * each.sum())
    good = [ends for ends, chosen in asked.items() if each[chosen].sum() >= enough]
    hopeless, sure = min(good, key=lambda ends: asked[ends].sum())
    return dataclasses.replace(weights, hopeless=hopeless, sure=sure)


def outcome(heard: Heard, weights: OpinionWeights | None) -> tuple[str, float]:
    """The text and its confidence, as the engine gives them. None is the first pass alone."""
    if weights is None or heard.confidence < weights.hopeless:
        return heard.text, heard.confidence
    if heard.stretches and "proposal" in weights.confidence:
        fitted = weights.confidence
        if chosen := chosen_words(heard.stretches, heard.sentence_odds, fitted["proposal"]):
            chances = [probability(fitted["dictated"], features) for _, features in chosen]
            return " ".join(heard.words[str(n)] for n, _ in chosen), sum(chances) / len(chances)
    if not heard.candidates or heard.confidence >= weights.sure:
        return heard.text, heard.confidence
    if winner := _winner(heard, weights):
        as_it_was = {"first_odds": 1.0, "bias": 0.0}
        return winner[0], probability(weights.confidence.get(heard.kind, as_it_was), winner[1])
    return heard.text, 0.0


def summary(cases: Sequence[Case], weights: OpinionWeights | None, threshold: float) -> list[str]:
    """A line for each scene. A trial is wrong if it gave any result that it should not."""
    lines = []
    for scene in sorted({case.scene for case in cases}):
        chosen = [case for case in cases if case.scene == scene]
        right = wrong = errors = words = 0
        for case in chosen:
            found = [outcome(heard, weights) for heard in case.heard]
            texts = [text for text, chance in found if chance >= threshold]
            right += texts == case.texts
            wrong += any(text not in case.texts for text in texts)
            said = " ".join(case.texts).split()
            errors, words = errors + edit_distance(said, " ".join(texts).split()), words + len(said)
        figures = f"{right / len(chosen):.1%} right, {wrong / len(chosen):.1%} wrong"
        if scene == "dictation":
            figures = f"{errors / words:.1%} word errors"
        lines.append(f"{scene}: {figures} of {len(chosen)}")
    return lines
