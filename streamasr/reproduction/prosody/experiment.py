"""Kawasaki's experiment: 520 isolated words, by their phonetic score and with pitch accent."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.acoustic.prosody.templates import MORA_SECONDS, MOST_MORAE, PLACE, Templates
from streamasr.config.rescoring import ProsodyConfig
from streamasr.reproduction import read_corpus
from streamasr.reproduction.folds import FoldErrors, across_folds
from streamasr.reproduction.prosody.accent_competitors import (
    ACCENT_TYPES,
    competitor_wins,
    mean_over_types,
    pair_wins,
)
from streamasr.reproduction.prosody.alphas import errors, oracle_errors, tune_alpha, tune_limits
from streamasr.reproduction.prosody.spoken_words import FOLDS, TEST_WORDS, SpokenWords
from streamasr.reproduction.report import Bars, Comparison, Report, ResultTable
from streamasr.training.prosody.alpha import Answer, fit_cue_weights
from streamasr.training.prosody.templates import build_templates, examples_of
from streamasr.training.workspace import Workspace
from streamasr.util.arrays import Flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SPEAKERS = {"Tokyo": "tofugu-tokyo-m", "Kansai": "tofugu-kansai-f"}
CONDITIONS = {"clean": None, "25 dB": 25.0, "5 dB": 5.0}
_POOLED = ("clean", "25 dB")  # the conditions for which the thesis gives its error reduction
_PHONETIC, _AUTOMATIC, _ORACLE = "Phonetic score", "Automatic α", "Oracle α"
_THESIS, _BUNDLED = "Thesis's score, fixed α", "Bundled templates, default settings"
# The bundled templates learnt from the Tokyo speaker, and their settings were chosen on the other
# speaker's second list, which holds her tuning words. So they are measured on her other lists.
_UNSEEN, _BUNDLED_LISTS = "Kansai", (0, 2, 3, 4)

System = Callable[[Sequence[Answer]], Flags]
Cell = tuple[str, str]  # a speaker and a condition


class _Tested(NamedTuple):
    """One fold's results."""

    places: Mapping[str, range]  # of each speaker's test words
    wrong: Mapping[str, Mapping[Cell, Flags]]  # by system


@dataclass(frozen=True)
class _TemplatePlot:
    templates: Mapping[str, Templates]

    def draw(self, figure: Figure) -> None:
        morae = np.linspace(0, MOST_MORAE, 100)
        panels = figure.subplots(1, len(self.templates), sharey=True)
        for axes, (name, templates) in zip(panels, self.templates.items(), strict=True):
            for commands in templates.commands:
                semitones = 12 / np.log(2) * commands.at(MORA_SECONDS * morae)
                axes.plot(morae, semitones - semitones.max())
            axes.set(title=name, xlabel="Morae")
        panels[0].set_ylabel("Semitones")


def answers(
    speaker: SpokenWords, places: Sequence[int], condition: str, templates: Templates
) -> list[Answer]:
    found = zip(speaker.recognised(places, CONDITIONS[condition]), places, strict=True)
    return [Answer.of(result, speaker.words[place].text, templates) for result, place in found]


def tuned_systems(tuning: Sequence[Answer]) -> tuple[dict[str, System], list[list[str]]]:
    """Each system, and a row that gives its settings."""
    distance = tune_alpha(tuning, ProsodyConfig(alpha=0.0, score="distance"))
    two_best = tune_alpha(tuning, replace(distance, two_best=True))
    fixed = {
        _THESIS: distance,
        "and two-best": two_best,
        "and limits": tune_alpha(tuning, tune_limits(tuning, two_best)),
        "Likelihood score, fixed α": tune_alpha(tuning, ProsodyConfig(score="likelihood")),
    }
    configs, weights = {_PHONETIC: ProsodyConfig(alpha=0.0), **fixed}, fit_cue_weights(tuning)
    automatic = min(
        (ProsodyConfig(score="likelihood"), ProsodyConfig(score="distance")),
        key=lambda config: errors(tuning, config, weights).sum(),
    )
    systems: dict[str, System] = {
        name: functools.partial(errors, config=config, cue_weights=weights)
        for name, config in (configs | {_AUTOMATIC: automatic}).items()
    }
    rows = [[name, str(config.alpha), str(config.limits or "")] for name, config in fixed.items()]
    rows.append(
        [_AUTOMATIC, f"{automatic.score} score, cue weights {weights[automatic.score]}", ""]
    )
    return systems | {_ORACLE: functools.partial(oracle_errors, config=automatic)}, rows


def _comparison(
    folds: Sequence[_Tested], system: str, names: Sequence[str], conditions: Sequence[str] = _POOLED
) -> Comparison:
    """The bootstrap resamples words, so a word's errors are summed over the conditions first."""

    def fold_errors(fold: _Tested) -> FoldErrors:
        words = [len(names) * np.array(fold.places[name]) + k for k, name in enumerate(names)]
        baseline, method = (
            np.hstack([np.sum([cells[name, c] for c in conditions], axis=0) for name in names])
            for cells in (fold.wrong[_PHONETIC], fold.wrong[system])
        )
        return FoldErrors(np.hstack(words), baseline, method, len(conditions))

    return across_folds(_PHONETIC, system, list(map(fold_errors, folds)))


def _error_rates(folds: Sequence[_Tested], system: str) -> list[float]:
    cells = folds[0].wrong[system]
    return [float(np.mean([fold.wrong[system][cell] for fold in folds])) for cell in cells]


def _word_tables(title: str, folds: Sequence[_Tested]) -> list[ResultTable]:
    systems, names = list(folds[0].wrong), list(folds[0].places)
    cells = list(map(", ".join, folds[0].wrong[_PHONETIC]))
    right = [
        [system, *(f"{100 - 100 * rate:.1f}" for rate in _error_rates(folds, system))]
        for system in systems
    ]
    groups = {name: [name] for name in names} | ({"Both": names} if len(names) > 1 else {})
    reductions = [
        [
            system,
            *(_comparison(folds, system, group).error_reduction() for group in groups.values()),
            ", ".join(
                map("{:.0%}".format, _comparison(folds, system, names).summary()["fold_cuts"])
            ),
            _comparison(folds, system, names, ["5 dB"]).error_reduction(),
        ]
        for system in systems[1:]
    ]
    columns = ["System", *groups, "Each fold", "At 5 dB"]
    return [
        ResultTable(f"{title}: words right, %", ["System", *cells], right),
        ResultTable(f"{title}: cut in errors, clean and 25 dB", columns, reductions),
    ]


def _competitor_table(choices: Mapping[str, tuple[SpokenWords, Templates]]) -> ResultTable:
    rows = []
    for name, (speaker, templates) in choices.items():
        wins, pairs = competitor_wins(speaker, templates), pair_wins(speaker, templates)
        by_type = [f"{np.mean(group):.1%} of {len(group)}" for group in wins.values()]
        mean = "{:.1%} ({:.1%} to {:.1%})".format(*mean_over_types(wins))
        real = f"{pairs.count(1)} won, {pairs.count(0.5)} tied, {pairs.count(0)} lost"
        rows.append([name, *by_type, mean, real])
    columns = ["Speaker and templates", *ACCENT_TYPES, "Mean of the types", "Words of real pairs"]
    return ResultTable("Wins over rivals of another accent, in the first fold", columns, rows)


def _own_templates(speakers: Mapping[str, SpokenWords], fold: int) -> dict[str, Templates]:
    return {
        name: build_templates(examples_of(speaker.aligned(speaker.fold(fold).train)))
        for name, speaker in speakers.items()
    }


def _run_fold(
    speakers: Mapping[str, SpokenWords], number: int, own: Mapping[str, Templates]
) -> tuple[_Tested, list[list[str]]]:
    folds = {name: speaker.fold(number) for name, speaker in speakers.items()}
    cells = list(itertools.product(speakers, CONDITIONS))
    systems, settings = tuned_systems(
        [
            answer
            for name, condition in cells
            for answer in answers(speakers[name], folds[name].tune, condition, own[name])
        ]
    )
    wrong: dict[str, dict[Cell, Flags]] = {system: {} for system in systems}
    for name, condition in cells:
        test = answers(speakers[name], folds[name].test, condition, own[name])
        for system, errors_of in systems.items():
            wrong[system][name, condition] = errors_of(test)
    places = {name: fold.test for name, fold in folds.items()}
    return _Tested(places, wrong), [[str(number + 1), *row] for row in settings]


def _run_bundled(speaker: SpokenWords, number: int, templates: Templates) -> _Tested:
    places = range(TEST_WORDS * number, TEST_WORDS * (number + 1))
    tests = {(_UNSEEN, each): answers(speaker, places, each, templates) for each in CONDITIONS}
    wrong = {
        system: {cell: errors(test, config, templates.cue_weights) for cell, test in tests.items()}
        for system, config in {
            _PHONETIC: ProsodyConfig(alpha=0.0),
            _BUNDLED: ProsodyConfig(),
        }.items()
    }
    return _Tested({_UNSEEN: places}, wrong)


def run(corpora: Path, workspace: Workspace) -> Report:
    model = bundled_model("ja")
    corpus = read_corpus(corpora, "ja-tofugu", ("speaker", "text", "reading", "accent"))
    speakers = {
        name: SpokenWords(speaker_id, corpus, model, workspace)
        for name, speaker_id in SPEAKERS.items()
    }
    own = [_own_templates(speakers, number) for number in range(FOLDS)]
    folds, settings = zip(*(_run_fold(speakers, *each) for each in enumerate(own)), strict=True)
    bundled, unseen = ModelFolder(model).read(*PLACE, Templates.from_arrays), speakers[_UNSEEN]
    lists = [number for number in _BUNDLED_LISTS if number < len(unseen.words) // TEST_WORDS]
    shipped = [_run_bundled(unseen, number, bundled) for number in lists]
    choices = {f"{name}, own": (speaker, own[0][name]) for name, speaker in speakers.items()}
    shown = (_PHONETIC, _THESIS, _AUTOMATIC, _ORACLE)
    rates = {system: _error_rates(folds, system) for system in shown}
    return Report(
        _comparison(folds, _THESIS, list(SPEAKERS)),
        [
            *_word_tables("Each speaker's own templates", folds),
            *_word_tables("What ships", shipped),
            _competitor_table(choices | {f"{_UNSEEN}, bundled": (unseen, bundled)}),
            ResultTable(
                "Settings chosen on the tuning words",
                ["Fold", "System", "α", "Limits"],
                list(itertools.chain(*settings)),
            ),
        ],
        {
            "errors": Bars("520 lone words", list(map("\n".join, folds[0].wrong[_THESIS])), rates),
            "templates": _TemplatePlot(own[0] | {"Bundled": bundled}),
        },
        {
            "automatic_alpha": _comparison(folds, _AUTOMATIC, list(SPEAKERS)).summary(),
            "bundled_templates": _comparison(shipped, _BUNDLED, [_UNSEEN]).summary(),
        },
    )
