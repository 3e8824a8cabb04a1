"""Matsuda, Nakai, Shimodaira and Sagayama: the AT-HMM against ML-SSS, at equal sizes."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from streamasr.acoustic.at_hmm.hmnet import HmNet
from streamasr.acoustic.at_hmm.two_level import phone_scores
from streamasr.acoustic.interface import SILENCE
from streamasr.reproduction.at_hmm.borrowing import with_borrowed
from streamasr.reproduction.at_hmm.shortlists import Shortlists
from streamasr.reproduction.at_hmm.topology_plot import Topologies
from streamasr.reproduction.exhaustive import WordList
from streamasr.reproduction.folds import as_one_fold, compared, error_rate
from streamasr.reproduction.report import Bars, Report, ResultTable, percent
from streamasr.reproduction.speakers import DIMENSIONS, Fold, sentence_speakers, word_speaker
from streamasr.training.gmm.segmental import Form, even_labels, viterbi_training
from streamasr.training.gmm.segments import Segments
from streamasr.training.sss import ordered
from streamasr.training.sss.splits import Limits
from streamasr.training.sss.sss import Splitter
from streamasr.training.workspace import Arrays, Workspace, on_every_core
from streamasr.util.arrays import Flags, Ints

_SIZES = (10_600, 21_200)  # parameters
_ML_SSS, _DRSSS, _FWSSS = _METHODS = "ML-SSS", "DRSSS", "FWSSS"
_ORDERED, _UNLISTED = "Ordered AT-HMM", "Not on the shortlist"
_OWN, _BORROWED = "Her own words", "With the other speaker's"
_OTHER_SPEAKER = "tofugu-tokyo-m"
_WORD_FOLDS = (0, 2, 4)  # between them, they test every word
_PHONEME_STEP = 4  # of the test phonemes, one in this many is classified
_LIMITS = Limits(split_silence=True)  # as in the paper, a chain has at most three states
# The ordered AT-HMM is grown to this multiple of its size, and then tied back down.
_ORDERED_SURPLUS = 1.5
_FORM = Form(DIMENSIONS)
_PLOTTED_PHONE = "a"

Errors = Mapping[str, Sequence[Arrays]]  # by row, fold and method, for each word or phoneme


def _features(fold: Fold, split: str = "train") -> Segments:
    return fold.segments(split).narrowed(DIMENSIONS)


def _net(fold: Fold, method: str, size: int, other: Fold | None = None) -> HmNet:
    """The sizes are stages of one growth. `other` is a speaker whose words train it too."""

    def grow() -> Arrays:
        train = with_borrowed(_features(fold), _features(other)) if other else _features(fold)
        splitter = Splitter(train, len(fold.phones), 1 if method == _FWSSS else DIMENSIONS, _LIMITS)
        arrays: Arrays = {}
        for each in _SIZES:
            if method == _DRSSS:
                # Each state's self-loop is copied to every dimension, so fewer are affordable.
                splitter.grow(each * (2 * DIMENSIONS + 1) // (3 * DIMENSIONS))
            net = splitter.resolved() if method == _DRSSS else splitter.grow(each)
            arrays |= {f"{each} {name}": part for name, part in net._asdict().items()}
        return arrays

    arrays = fold.workspace.stage(f"{method}, {_BORROWED if other else _OWN}", grow)
    return HmNet(*(arrays[f"{size} {name}"] for name in HmNet._fields))


class _Words:
    """Word recognition (§4.2): each net rescores the same n-best lists by the forward algorithm."""

    def __init__(self, fold: Fold) -> None:
        self._fold, self._list = fold, WordList([fold.corpora["test"]])
        self._wrong = functools.partial(self._list.errors, fold.corpora["test"])

    def _tying(self, positions: int, size: int) -> Ints:
        fold = self._fold
        splitter = Splitter(_features(fold), len(fold.phones), DIMENSIONS, Limits(positions))
        return splitter.grow(size).tied(positions)

    @functools.cached_property
    def _shortlists(self) -> Shortlists:
        train, tied = _features(self._fold), self._tying(_LIMITS.positions, _SIZES[-1])
        hmm, _ = viterbi_training(train, tied, _FORM, even_labels(train, tied), 4)
        return Shortlists(self._fold.clips("test"), self._list, hmm, _FORM)

    def rescored(self, size: int, other: Fold | None) -> Arrays:
        def errors(method: str) -> Flags:
            scores = self._shortlists.scores(_net(self._fold, method, size, other))
            return self._wrong(self._shortlists.best(scores))

        errors_of_both = self._fold.workspace.stage(
            f"words, {size}, {_BORROWED if other else _OWN}",
            lambda: {method: errors(method) for method in (_ML_SSS, _FWSSS)},
        )
        return errors_of_both | {"rows": self._fold.rows["test"]}

    def searched(self) -> Arrays:
        """The errors of the ordinary HMMs by full search, and the words that n-best lists miss."""

        def search() -> Arrays:
            tied = self._tying(ordered.POSITIONS, round(_ORDERED_SURPLUS * _SIZES[-1]))
            hmm, _ = ordered.train_ordered(_features(self._fold), tied, _FORM, _SIZES[-1])
            chosen = self._list.scores(self._fold.clips("test"), hmm, _FORM).argmax(axis=1)
            wrong = np.array(list(map(self._wrong, self._shortlists.words.T)))
            return {
                "rows": self._fold.rows["test"],
                _ML_SSS: wrong[0],
                _ORDERED: self._wrong(chosen),
                _UNLISTED: (wrong | ~self._shortlists.is_listed.T).all(axis=0),
            }

        return self._fold.workspace.stage("words, searched", search)


def _phoneme_errors(fold: Fold, size: int) -> Arrays:
    """Phoneme classification (§4.1), with known boundaries and known neighbours."""

    def classify() -> Arrays:
        test = _features(fold, "test")
        test = test.chosen(np.flatnonzero(test.phone != SILENCE)[::_PHONEME_STEP])
        pieces = np.split(test.frames, test.starts[1:])

        def best_phone(net: HmNet, k: int) -> int:
            left, right = int(test.left[k]), int(test.right[k])
            return 1 + int(phone_scores(net, pieces[k], left, right, 1 / net.tracks)[1:].argmax())

        def errors(method: str) -> Flags:
            work = functools.partial(best_phone, _net(fold, method, size))
            return np.asarray(test.phone != list(on_every_core(work, range(len(test)), method)))

        return {method: errors(method) for method in _METHODS}

    return fold.workspace.stage(f"phonemes, {size}", classify)


def _table(unit: str, errors: Errors, methods: Sequence[str]) -> ResultTable:
    """The cut is that of the last method."""
    rows = [
        [
            row,
            *(percent(error_rate(folds, method)) for method in methods),
            compared(folds, _ML_SSS, methods[-1]).error_reduction(),
        ]
        for row, folds in errors.items()
    ]
    folds = next(iter(errors.values()))
    title = f"Errors on {len(folds[0]['rows'])} {unit} a fold (folds: {len(folds)})"
    return ResultTable(title, ["Parameters", *methods, "Cut"], rows)


def run(corpora: Path, workspace: Workspace) -> Report:
    talkers = [speaker.fold() for speaker in sentence_speakers(corpora, workspace)]
    folds = list(map(word_speaker(corpora, workspace).fold, _WORD_FOLDS))
    other = word_speaker(corpora, workspace, _OTHER_SPEAKER).all_for_training()
    tests = list(map(_Words, folds))
    words = {
        f"{size}, {data}": [test.rescored(size, added) for test in tests]
        for data, added in ((_OWN, None), (_BORROWED, other))
        for size in _SIZES
    }
    searched = {str(_SIZES[-1]): [test.searched() for test in tests]}
    phonemes = {
        str(size): [as_one_fold([_phoneme_errors(fold, size) for fold in talkers])]
        for size in _SIZES
    }
    pair = _ML_SSS, _FWSSS
    rates = {method: [error_rate(errors, method) for errors in words.values()] for method in pair}
    nets = {method: _net(folds[0], method, _SIZES[-1]) for method in pair}
    plotted = _features(folds[0]).of_phone(folds[0].phones.index(_PLOTTED_PHONE))
    headline = compared(words[f"{_SIZES[-1]}, {_OWN}"], *pair)
    return Report(
        dataclasses.replace(headline, baseline="ML-SSS HMM", method="FWSSS AT-HMM"),
        [
            _table("words", words, pair),
            _table("words, searched in full,", searched, (_UNLISTED, _ML_SSS, _ORDERED)),
            _table("phonemes", phonemes, _METHODS),
        ],
        {
            "at-hmm": Bars(
                "Isolated words of one speaker", [row.replace(", ", "\n") for row in words], rates
            ),
            "topologies": Topologies(_PLOTTED_PHONE, plotted, nets),
        },
    )
