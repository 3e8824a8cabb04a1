"""Ijima and others: five sentences a style adapt the bundled, speaker-independent model."""

import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from streamasr.acoustic.adaptation.profile import fingerprint
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.errors import ManifestError
from streamasr.manifest import Recording, in_split
from streamasr.reproduction import read_corpus
from streamasr.reproduction.folds import as_one_fold
from streamasr.reproduction.report import Bars, Comparison, Report, ResultTable, percent
from streamasr.reproduction.style.tasks import LastWord, WholeSentence
from streamasr.reproduction.style.trials import (
    ADAPTED,
    INDEPENDENT,
    MR_HMM,
    STREAMS,
    SYSTEMS,
    StyleTrials,
)
from streamasr.training.workspace import Arrays, Workspace

_ENROL, _TUNE = 5, 45  # words or sentences a style; the rest are the test
_WORD_STEP = 3  # each style is tested on a third of the test words
_CEPSTRA = "mfcc"
_VARIED = "en-crema-d"  # optional, so that a folder with the two other corpora is enough

Rows = list[Recording]
Split = tuple[Rows, Rows]  # one speaker's enrolment and test


def _grouped(rows: Sequence[Recording], column: str) -> list[Rows]:
    if not all(row.columns.get(column) for row in rows):
        raise ManifestError(f"a row of {rows[0].corpus} has no `{column}`: give each one")
    values = sorted({row.columns[column] for row in rows})
    return [[row for row in rows if row.columns[column] == value] for value in values]


def word_split(rows: Rows) -> Split:
    """The styles take turns at the test words, so that all the words are heard at less cost."""
    styles = _grouped(rows, "style")
    if min(map(len, styles)) <= _ENROL + _TUNE:
        raise ManifestError(f"{rows[0].corpus} is too small: give over {_ENROL + _TUNE} a style")
    return (
        [row for of_style in styles for row in of_style[:_ENROL]],
        [
            row
            for k, of_style in enumerate(styles)
            for row in of_style[_ENROL + _TUNE :][k % _WORD_STEP :: _WORD_STEP]
        ],
    )


def sentence_split(rows: Rows) -> Split:
    enrolled = [row for row in rows if row.text == rows[0].text]
    return enrolled, [row for row in rows if row.text != rows[0].text]


def varied_split(rows: Rows, turn: int) -> Split:
    """One take of each sentence in each style. Whatever follows the first five is the test.

    `turn` moves the sentences round, so that the speakers do not all enrol with the same ones.
    """
    sentences = [[takes[0] for takes in _grouped(of, "style")] for of in _grouped(rows, "text")]
    if len(sentences) <= _ENROL:
        raise ManifestError(f"{rows[0].corpus} is too small: give over {_ENROL} sentences")
    first = turn * _ENROL % len(sentences)
    sentences = sentences[first:] + sentences[:first]
    return (
        [row for sentence in sentences[:_ENROL] for row in sentence],
        [row for sentence in sentences[_ENROL:] for row in sentence],
    )


def _comparison(counts: Arrays, baseline: str) -> Comparison:
    return Comparison(baseline, MR_HMM, counts[baseline], counts[MR_HMM], counts["phonemes"])


def _rate(counts: Arrays, system: str) -> float:
    return float(counts[system].sum() / counts["phonemes"].sum())


def _table(results: Mapping[str, Arrays]) -> ResultTable:
    rows = [
        [
            name,
            str(counts["phonemes"].sum()),
            *(percent(_rate(counts, system)) for system in SYSTEMS),
            *(_comparison(counts, system).error_reduction() for system in (INDEPENDENT, ADAPTED)),
            percent(counts["style_is_right"].mean()),
        ]
        for name, counts in results.items()
    ]
    return ResultTable(
        "Phoneme errors, without insertions (the paper's tables 2 to 4)",
        ["Test", "Phonemes", *SYSTEMS, "Cut", "Cut from the adapted HMM", "Style right"],
        rows,
    )


def run(corpora: Path, workspace: Workspace) -> Report:
    model = ModelFolder(bundled_model("en"))
    trials = {stream: StyleTrials(model, stream) for stream in STREAMS}
    lexicon = trials[_CEPSTRA].lexicon
    words = [word_split(rows) for rows in _grouped(read_corpus(corpora, "style-tess"), "speaker")]
    acted = _grouped(read_corpus(corpora, "style-ravdess"), "speaker")
    has_varied = (corpora / _VARIED).exists()
    varied = (
        _grouped(in_split(read_corpus(corpora, _VARIED), "test"), "speaker") if has_varied else []
    )

    def pooled(name: str, stream: str, trial: Callable[..., Arrays], splits: list[Split]) -> Arrays:
        version = fingerprint(model, stream)[:8]
        return as_one_fold(
            [
                workspace.stage(f"{name}-{k}-{stream}-{version}", functools.partial(trial, *split))
                for k, split in enumerate(splits, 1)
            ]
        )

    last_word, results = LastWord(model.description, lexicon, words[0][1][0].text), {}
    # The learned stream was trained on other speakers' takes of CREMA-D's sentences.
    sentences = functools.partial(
        trials[_CEPSTRA].phonemes, WholeSentence(model.description, lexicon)
    )
    splits = [varied_split(rows, turn) for turn, rows in enumerate(varied)]
    if splits:
        results["CREMA-D, mfcc"] = pooled("crema", _CEPSTRA, sentences, splits)
    for stream, of_stream in trials.items():
        trial = functools.partial(of_stream.phonemes, last_word)
        results[f"TESS, {stream}"] = pooled("tess", stream, trial, words)
    ravdess = {
        stream: pooled("ravdess", stream, of_stream.styles, list(map(sentence_split, acted)))
        for stream, of_stream in trials.items()
    }
    right = {stream: counts["style_is_right"].mean() for stream, counts in ravdess.items()}
    headline = results[f"TESS, {_CEPSTRA}"]
    rates = {system: [_rate(counts, system) for counts in results.values()] for system in SYSTEMS}
    return Report(
        _comparison(headline, INDEPENDENT),
        [
            _table(results),
            ResultTable(
                "Styles right in RAVDESS", list(right), [list(map(percent, right.values()))]
            ),
        ],
        {"errors": Bars("Phoneme errors", list(results), rates)},
        {
            "adapted_hmm_error": _rate(headline, ADAPTED),
            "style_accuracy": headline["style_is_right"].mean(),
            "ravdess_style_accuracy": right[_CEPSTRA],
        },
    )
