"""Fujinaga, Nakai, Shimodaira and Sagayama: F0 as a regressor, against F0 as a feature."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.interface import SILENCE
from streamasr.reproduction.exhaustive import WordList, phone_errors
from streamasr.reproduction.folds import as_one_fold, compared, error_rate
from streamasr.reproduction.report import Bars, Report, ResultTable, percent
from streamasr.reproduction.speakers import DIMENSIONS, FOLDS, Fold, sentence_speakers, word_speaker
from streamasr.training.data import align
from streamasr.training.gmm.segmental import Form, even_labels, viterbi_training
from streamasr.training.gmm.segments import Segments
from streamasr.training.gmm.tying import monophone_tying
from streamasr.training.sss.splits import Limits
from streamasr.training.sss.sss import Splitter
from streamasr.training.workspace import Arrays, Workspace
from streamasr.util.arrays import Floats, Ints

_TRIPHONE_STATES = {"206 states": 206, "406 states": 406}
_MONOPHONES, _HEADLINE = "Monophones", "406 states"
_HMM, _PAPERS_XI, _MR_HMM = "HMM", "MR-HMM on log F0 alone", "MR-HMM"
_LOG_CENTRE = np.log(160, dtype=np.float32)  # the front end subtracts this from log F0
_SHARED_ROUNDS, _SYSTEM_ROUNDS = 4, 2


def _unchanged(frames: Floats) -> Floats:
    return frames


def _with_log_f0(frames: Floats) -> Floats:
    """Replaces our two regressors by the paper's single one: log F0, and 0 where unvoiced."""
    voiced, centred = frames[:, DIMENSIONS:].T
    return np.column_stack([frames[:, :DIMENSIONS], centred + _LOG_CENTRE * voiced])


@dataclasses.dataclass(frozen=True)
class _System:
    form: Form
    view: Callable[[Floats], Floats] = _unchanged

    def viewed(self, segments: Segments) -> Segments:
        return dataclasses.replace(segments, frames=self.view(segments.frames))


_SYSTEMS = {
    _HMM: _System(Form(DIMENSIONS)),
    "HMM, F0 as a feature": _System(Form(DIMENSIONS + 1), _with_log_f0),
    _PAPERS_XI: _System(Form(DIMENSIONS, 1), _with_log_f0),
    _MR_HMM: _System(Form(DIMENSIONS, 2)),
}

Errors = Mapping[str, Sequence[Arrays]]  # by condition, fold and system, for each word or phoneme


def _trained(train: Segments, tied: Ints, full: bool) -> Iterator[tuple[str, _System, MrHmm]]:
    """Every system starts from the plain HMM's alignment, and gets equally many iterations."""
    labels = even_labels(train, tied)
    _, labels = viterbi_training(train, tied, Form(DIMENSIONS), labels, _SHARED_ROUNDS)
    for name, system in _SYSTEMS.items():
        form = dataclasses.replace(system.form, full=full)
        yield (
            name,
            system,
            viterbi_training(system.viewed(train), tied, form, labels, _SYSTEM_ROUNDS)[0],
        )


def _word_errors(fold: Fold, size: str) -> Arrays:
    """Word recognition (§3.3). All systems use the plain HMM's state tying."""

    def recognise() -> Arrays:
        train, clips, corpus = fold.segments("train"), fold.clips("test"), fold.corpora["test"]
        phones, words = len(fold.phones), WordList([corpus])
        tied = monophone_tying(phones, align.POSITIONS)
        if size != _MONOPHONES:
            splitter = Splitter(train.narrowed(DIMENSIONS), phones, DIMENSIONS, Limits())
            net = splitter.grow(_TRIPHONE_STATES[size] * (2 * DIMENSIONS + 1))
            tied = net.tied(align.POSITIONS)
        errors: Arrays = {"rows": fold.rows["test"]}
        for name, system, hmm in _trained(train, tied, full=False):
            scores = words.scores(list(map(system.view, clips)), hmm, system.form)
            errors[name] = words.errors(corpus, scores.argmax(axis=1))
        return errors

    return fold.workspace.stage(f"words, {size}", recognise)


def _phoneme_errors(fold: Fold, covariance: str) -> Arrays:
    """Phoneme classification (§3.2) by monophones, with known boundaries."""

    def classify() -> Arrays:
        tied, test = monophone_tying(len(fold.phones), align.POSITIONS), fold.segments("test")
        test = test.chosen(test.phone != SILENCE)
        return {
            name: phone_errors(system.viewed(test), hmm, system.form)
            for name, system, hmm in _trained(fold.segments("train"), tied, covariance == "Full")
        }

    return fold.workspace.stage(f"phonemes, {covariance}", classify)


def _table(unit: str, varied: str, errors: Errors) -> ResultTable:
    rows = [
        [
            condition,
            str(len(folds)),
            *(percent(error_rate(folds, name)) for name in _SYSTEMS),
            *(compared(folds, _HMM, name).error_reduction() for name in (_PAPERS_XI, _MR_HMM)),
        ]
        for condition, folds in errors.items()
    ]
    count = len(next(iter(errors.values()))[0]["rows"])
    columns = [varied, "Folds", *_SYSTEMS, "Cut on log F0 alone", "MR-HMM's cut"]
    return ResultTable(f"Errors on {count} {unit} a fold", columns, rows)


def run(corpora: Path, workspace: Workspace) -> Report:
    talkers = [speaker.fold() for speaker in sentence_speakers(corpora, workspace)]
    folds = list(map(word_speaker(corpora, workspace).fold, range(FOLDS)))
    words = {
        size: [_word_errors(fold, size) for fold in (folds if size == _HEADLINE else folds[:1])]
        for size in (_MONOPHONES, *_TRIPHONE_STATES)
    }
    phonemes = {
        covariance: [as_one_fold([_phoneme_errors(fold, covariance) for fold in talkers])]
        for covariance in ("Diagonal", "Full")
    }
    rates = {name: [error_rate(errors, name) for errors in words.values()] for name in _SYSTEMS}
    return Report(
        compared(words[_HEADLINE], _HMM, _MR_HMM),
        [_table("words", "Model", words), _table("phonemes", "Covariance", phonemes)],
        {"mr-hmm": Bars("Isolated words of one speaker", list(words), rates)},
        {"papers_xi": compared(words[_HEADLINE], _HMM, _PAPERS_XI).summary()},
    )
