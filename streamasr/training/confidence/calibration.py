"""Fits the weights of the confidence features, by running the engine on `dev` trials."""

import functools
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streamasr.acoustic.adaptation.profile import fingerprint
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.combine.confidence.calibration import probability, word_features
from streamasr.combine.confidence.features import ConfidenceFeatures
from streamasr.config import BankConfig, Config
from streamasr.engine.online.completion import SURE_ODDS
from streamasr.engine.resources import RecognizerResources
from streamasr.language.grammar.grammar import compile_jsgf
from streamasr.training.confidence import completion
from streamasr.training.confidence.excerpts import Excerpts
from streamasr.training.confidence.mora_trials import MoraTrials
from streamasr.training.confidence.requests import (
    RequestOutcome,
    RequestTrials,
    fit_requests,
    run_request_trials,
)
from streamasr.training.confidence.talker import talker_pair
from streamasr.training.confidence.trials import Trial, Trials
from streamasr.training.confidence.wake import WakeRound, fit_wake, wake_round
from streamasr.training.data.material import Material
from streamasr.training.logistic import fit_named
from streamasr.training.offline import ClipFrontEnd
from streamasr.training.workspace import Arrays, Workspace, on_every_core, report
from streamasr.util.parallel import PerThread

Calibration = dict[str, dict[str, float]]
UNDECIDED: Calibration = {"result": {"bias": 0.0}, "word": {"bias": 0.0}}
_ROUNDS, _CEPSTRAL_ROUNDS = 400, 80
_TALKER_PAIRS_A_ROUND = 6
_FEWEST_REQUESTS = 200
_NOISE_VARIANTS = ("noisy", "quiet", "10db", "20db", "30db", "clean")
_SENSITIVITIES = (0.1, 0.25, 0.5, 0.7, 0.9, 1.0)
# Confidence is a probability where one utterance in four is not meant for the grammar. A name that
# a long list lacks is as likely as one that it has, and a kiosk hears a great deal of noise alone.
_WEIGHTS = {"other": 1 / 3, "near-miss": 1 / 3, "embedded": 1 / 2, "unlisted": 1.0, "noise": 4.0}
# Few trials have skipped words, so a free fit can take them for evidence that a result is right.
_NEVER_POSITIVE = ("skipped", "both_sides", "unknown_share", "unknown_inside", "crowd", "runs_on")


@dataclass(frozen=True)
class Outcome:
    texts: tuple[str, ...]
    scene: str
    # Every whole sentence found, however unlikely, unless its skipped words refused it.
    results: list[tuple[str, ConfidenceFeatures]]

    @property
    def weight(self) -> float:
        return _WEIGHTS.get(self.scene, 1.0)


def calibrate_model(folder: Path, dev: Material, workspace: Workspace) -> dict[str, Calibration]:
    """For each stream. The cepstral ones are merged at work, so they share their weights."""
    model = ModelFolder(folder)
    found: dict[str, Calibration] = {}
    names = sorted(model.description.streams, reverse=True)  # MFCC leads, as in `paper`
    cepstral = [name for name in names if name != "learned"]
    for streams in (cepstral, [name for name in names if name not in cepstral]):
        if streams:
            found |= dict.fromkeys(streams, calibrate_streams(model, streams, dev, workspace))
    return found


def calibrate_streams(
    model: ModelFolder, streams: Sequence[str], dev: Material, workspace: Workspace
) -> Calibration:
    def decoders(stream: str) -> str:
        levels = [name for name in _NOISE_VARIANTS if name in model.variant_names(stream)]
        return f"{stream}/{','.join(levels) or 'normal'}"

    def run() -> Arrays:
        excerpts, most = Excerpts(dev), _ROUNDS if streams == ["learned"] else _CEPSTRAL_ROUNDS
        rounds = min(most, len(dev.corpus))
        talker = fit_talker(model, streams[0], excerpts, _TALKER_PAIRS_A_ROUND * rounds)
        trials = Trials(excerpts, dev.corpus.lexicon)
        engines = engines_for(model.path, list(map(decoders, streams)))
        has_morae = bool(dev.corpus.language.mora_ends)
        lone = MoraTrials(excerpts, dev.corpus.lexicon) if has_morae else None
        outcomes = run_trials(engines, trials, rounds, lone)
        wake = fit_wake(run_wake_rounds(engines, excerpts, rounds // 4 * (rounds >= 40)))
        requests = fit_requests(run_request_rounds(engines, excerpts, rounds // 8))
        sentences = observe_sentences(model, streams[0], excerpts)
        if finished := completion.fit_completion(sentences):
            wait, early = completion.outcome(sentences, finished["finished"], SURE_ODDS)
            report(f"a finished speaker: median wait {wait:.2f} s, {early:.1%} of places cut short")
        weights = calibrate(outcomes) | talker | wake | requests | finished
        curve = [(level, *rates(outcomes, weights, 1 - level)) for level in _SENSITIVITIES]
        return {"weights": np.array(json.dumps(weights)), "curve": np.array(curve)}

    found = workspace.stage(f"{streams[0]}-confidence-{fingerprint(model, streams[0])}", run)
    report(f"{' and '.join(streams)}, on dev:")
    for sensitivity, right, accepted in found["curve"]:
        report(f"sensitivity {sensitivity}: {right:.1%} right, {accepted:.1%} false accepts")
    return dict(json.loads(str(found["weights"])))


def fit_talker(model: ModelFolder, stream: str, excerpts: Excerpts, pairs: int) -> Calibration:
    """Empty if there are too few pairs, so that the model keeps the usual weights."""
    front_end = ClipFrontEnd(model, [stream])
    draw = functools.partial(talker_pair, dev=excerpts, front_end=front_end, stream=stream)
    cases = [(*case, 1.0) for part in on_every_core(draw, range(pairs), "talkers") for case in part]
    return {"talker": fit_named(cases)} if len(cases) >= 300 else {}


def observe_sentences(
    model: ModelFolder, stream: str, excerpts: Excerpts
) -> list[completion.Sentence]:
    front_end = ClipFrontEnd(model, [stream])
    observe = functools.partial(
        completion.observe, dev=excerpts, front_end=front_end, stream=stream
    )
    return list(on_every_core(observe, completion.sentence_clips(excerpts), "pauses"))


def engines_for(model: Path, decoders: Sequence[str]) -> PerThread[RecognizerResources]:
    """A bank takes one stream at a time, so each thread has its own."""
    config = Config(
        model=model.absolute(),
        language=ModelFolder(model).description.language,
        bank=BankConfig(decoders=tuple(decoders), workers=0),
        speaking_style="off",
    )
    return PerThread(lambda: RecognizerResources(config))


def run_wake_rounds(
    engines: PerThread[RecognizerResources], excerpts: Excerpts, rounds: int
) -> list[WakeRound]:
    def run_round(number: int) -> WakeRound:
        return wake_round(number, excerpts, engines.get())

    return list(on_every_core(run_round, range(rounds), "wake phrases"))


def run_request_rounds(
    engines: PerThread[RecognizerResources], excerpts: Excerpts, rounds: int
) -> list[RequestOutcome]:
    """None where `dev` has too few runs of words that can be read as requests."""
    trials = RequestTrials(excerpts, engines.get().lexicon)

    def run_round(number: int) -> list[RequestOutcome]:
        return run_request_trials(engines.get(), *trials.round(number))

    numbers = range(rounds if len(trials.requests) >= _FEWEST_REQUESTS else 0)
    return [outcome for part in on_every_core(run_round, numbers, "requests") for outcome in part]


def run_trials(
    engines: PerThread[RecognizerResources],
    trials: Trials,
    rounds: int,
    lone: MoraTrials | None = None,
) -> list[Outcome]:
    def run_round(job: tuple[Callable[[int], tuple[str, list[Trial]]], int]) -> list[Outcome]:
        engine = engines.get()
        jsgf, utterances = job[0](job[1])
        loaded = engine.bank.load("trial", compile_jsgf(jsgf, engine.lexicon))
        return [
            Outcome(
                tuple(map(engine.lexicon.language.shown, trial.texts)),
                trial.scene,
                [
                    (" ".join(word for word, _, _ in result.meaning.words), result.features)
                    for ended in engine.decode_clip(trial.samples, loaded)
                    if (result := ended.result) and not result.changes_meaning
                ],
            )
            for trial in utterances
        ]

    counts = {
        trials.round: rounds,
        trials.command_round: rounds // 5,
        trials.list_round: -(-rounds // 12),
        trials.omission_round: rounds // 2,
        trials.idle_round: -(-rounds // 8),
    } | ({lone.lone_word_round: rounds * 2 // 3} if lone else {})
    jobs = [(kind, number) for kind, count in counts.items() for number in range(count)]
    return [outcome for part in on_every_core(run_round, jobs, "trials") for outcome in part]


def calibrate(outcomes: Sequence[Outcome]) -> Calibration:
    found = [(outcome, *result) for outcome in outcomes for result in outcome.results]
    result = fit_named(
        [(features.sentence, text in trial.texts, trial.weight) for trial, text, features in found],
        never_positive=_NEVER_POSITIVE,
    )
    words = [
        (row, word in " ".join(trial.texts).split(), trial.weight)
        for trial, text, features in found
        for word, row in zip(text.split(), word_features(features, result), strict=False)
    ]
    return {"result": result, "word": fit_named(words)}


def accepted_texts(outcome: Outcome, calibration: Calibration, threshold: float) -> tuple[str, ...]:
    return tuple(
        text
        for text, features in outcome.results
        if probability(calibration["result"], features.sentence) >= threshold
    )


def rates(
    outcomes: Sequence[Outcome], calibration: Calibration, threshold: float
) -> tuple[float, float]:
    """The share of trials in their grammar that come out right, and of the others accepted."""
    right, accepted = [], []
    for outcome in outcomes:
        texts = accepted_texts(outcome, calibration, threshold)
        if outcome.texts:
            right.append(texts == outcome.texts)
        elif outcome.scene != "noise":
            accepted.append(bool(texts))
    return sum(right) / max(1, len(right)), sum(accepted) / max(1, len(accepted))
