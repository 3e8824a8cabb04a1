"""Matsuda, Jitsuhiro, Markov and Nakamura: one clean decoder against the bank, in noise.

The models are the bundled English cepstral streams, which were trained on `train` rows only.
"""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from streamasr.acoustic.adaptation.profile import fingerprint
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.config import load_config
from streamasr.reproduction.folds import as_one_fold
from streamasr.reproduction.parallel.ablation import without_trained_shifts
from streamasr.reproduction.parallel.noisy_clips import CORPORA, NoisyClips
from streamasr.reproduction.report import Bars, Comparison, Report, ResultTable, percent
from streamasr.training.data import augment
from streamasr.training.workspace import Arrays, Workspace

_CONDITIONS = {"Clean": augment.CLEAN_DB, "10 dB": 10.0}
_HEADLINE = "10 dB"
_SNRS = "10db,20db,30db,clean"


class _System(NamedTuple):
    decoders: Sequence[str]
    noise_adaptation: str = "merged"
    has_trained_shifts: bool = True
    has_pmc: bool = True


_BASELINE, _BANK = "One clean MFCC decoder", "+ sex and hyperarticulation (the bank)"
_STREAMS = ("mfcc", "dmfcc")
# Down to the bank, each system adds one technique to the one before it.
_SYSTEMS = {
    _BASELINE: _System(["mfcc/clean"], "off"),
    "+ silence trained at each SNR": _System([f"mfcc/{_SNRS}"], "off", False, has_pmc=False),
    "+ PMC": _System([f"mfcc/{_SNRS}"], "off", has_trained_shifts=False),
    "+ shifts trained on noisy speech": _System([f"mfcc/{_SNRS}"], "off"),
    "+ noise adaptation": _System([f"mfcc/{_SNRS}"]),
    "+ DMFCC, merged": _System([f"{stream}/{_SNRS}" for stream in _STREAMS]),
    _BANK: _System([f"{stream}/female,male/{_SNRS}/normal,hyper" for stream in _STREAMS]),
    "DMFCC's SNR variants alone": _System([f"dmfcc/{_SNRS}"]),
}


def decoded(
    clips: NoisyClips, workspace: Workspace, name: str, condition: str, half: int = 0
) -> Arrays:
    """The counts of every other clip. Only the headline is worth the time for both halves."""
    system, model = _SYSTEMS[name], ModelFolder(bundled_model("en"))
    version = "".join(fingerprint(model, stream)[:4] for stream in _STREAMS)
    chosen = range(half, len(clips.words), 2)

    def decode() -> Arrays:
        folder = model.path
        if not system.has_trained_shifts:
            folder = without_trained_shifts(model, workspace.folder / "ablated", system.has_pmc)
        bank = {"decoders": list(system.decoders), "noise_adaptation": system.noise_adaptation}
        config = load_config("paper", model=folder, sensitivity=1.0, bank=bank | {"workers": 0})
        return clips.decoded(config, _CONDITIONS[condition], chosen)

    counts = workspace.stage(f"{name}, {condition}, half {half}, {version}", decode)
    return counts | {"words": clips.words[chosen], "corpus": clips.corpus[chosen]}


def _comparison(baseline: Arrays, bank: Arrays) -> Comparison:
    return Comparison(
        _BASELINE, "The bank of 32", baseline["errors"], bank["errors"], bank["words"]
    )


def _rate(counts: Arrays, corpus: int | None = None) -> float:
    rows = slice(None) if corpus is None else counts["corpus"] == corpus
    return float(counts["errors"][rows].sum() / counts["words"][rows].sum())


def _table(title: str, counts: Mapping[str, Arrays]) -> ResultTable:
    baseline = counts[_BASELINE]
    rows = [
        [
            system,
            percent(_rate(found)),
            _comparison(baseline, found).error_reduction() if system != _BASELINE else "",
            *(percent(_rate(found, corpus)) for corpus in range(len(CORPORA))),
            str(found["lead_words"].sum()),
            str(found["unanswered"].sum()),
        ]
        for system, found in counts.items()
    ]
    return ResultTable(
        f"{title}: word errors on {len(baseline['words'])} clips, {baseline['words'].sum()} words",
        ["System", "All", "Cut", *CORPORA, "Words heard before the speech", "Clips unanswered"],
        rows,
    )


def run(corpora: Path, workspace: Workspace) -> Report:
    counts = functools.partial(decoded, NoisyClips(corpora, workspace), workspace)
    headline = {
        system: as_one_fold([counts(system, _HEADLINE, half) for half in (0, 1)])
        for system in (_BASELINE, _BANK)
    }
    by_condition = {
        condition: {
            system: counts(system, condition)
            for system in (_SYSTEMS if condition == _HEADLINE else (_BASELINE, _BANK))
        }
        for condition in _CONDITIONS
    }
    rates = {system: [_rate(found)] for system, found in by_condition[_HEADLINE].items()}
    return Report(
        _comparison(headline[_BASELINE], headline[_BANK]),
        [
            _table(_HEADLINE, headline),
            *map(_table, by_condition, by_condition.values(), strict=False),
        ],
        {"parallel": Bars("What each part of the bank adds", [_HEADLINE], rates, "Word errors, %")},
    )
