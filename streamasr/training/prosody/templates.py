"""Builds pitch templates and the prosodic dictionary (Kawasaki §2.4.2)."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamasr.acoustic.prosody import fujisaki
from streamasr.acoustic.prosody.templates import MORA_SECONDS, Entry, Pitch, Templates
from streamasr.audio.files import read_audio
from streamasr.combine.rescorers.interpolation import ProsodyNBest
from streamasr.config.rescoring import ProsodyConfig
from streamasr.errors import GrammarError, ManifestError
from streamasr.frontend.spectrum import HOP
from streamasr.language.grammar.grammar import compile_phrases
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import Recording
from streamasr.training.prosody.alpha import Answer, fit_cue_weights
from streamasr.training.prosody.lbg import lbg
from streamasr.training.prosody.nbest import ClipNBest, NBestCollector, in_white_noise
from streamasr.training.workspace import report
from streamasr.util.arrays import Doubles, Floats

TEMPLATES = 8
_FEWEST_FRAMES = 10
_TIMES = MORA_SECONDS * np.arange(0.1, 5, 0.2)  # every word's contour is resampled at these times
_BEYOND_WORD = 0.1  # the weight of the times that lie after the word's end
_REPORT_EVERY = 500
_MOST_DEV_CLIPS, _MOST_COMPETITORS = 500, 2000
_DEV_SNRS_DB = (25.0, 10.0)
_PITCH_RANGES = (0.5, 1.8)  # times the training speaker's
# One speaker's flat accent can fall as much as another's first-mora accent. So templates that are
# meant for strangers go by a contour's shape more than its slope, and that takes more of them.
_TILT, _MORE_TEMPLATES, _WORDS_FOR_MORE = 0.9, 32, 500

Example = tuple[Entry, Pitch]


def _aligned(
    model: Path, recordings: Sequence[Recording], lexicon: Lexicon
) -> Iterator[tuple[ClipNBest | None, Floats]]:
    """Aligns with the finished model, so that mora boundaries fall as they will in recognition."""
    with NBestCollector(model, aligning=True) as collector:
        for number, recording in enumerate(recordings, 1):
            try:
                grammar = collector.load(compile_phrases([recording.text], lexicon))
            except GrammarError as error:
                report(f"leaving out {recording.audio}: {error}")
                yield None, collector.samples
                continue
            yield collector.decode(read_audio(recording.audio), grammar), collector.samples
            if number % _REPORT_EVERY == 0:
                report(f"pitch contours: {number / len(recordings):.0%}")


def align_recordings(
    model: Path, recordings: Sequence[Recording], lexicon: Lexicon
) -> list[ClipNBest | None]:
    return [result for result, _ in _aligned(model, recordings, lexicon)]


def examples_of(results: Iterable[ClipNBest | None]) -> list[Example]:
    nbests = (result[1] for result in results if result)
    return [
        (word.entry, word.pitch(nbest.contour)) for nbest in nbests for word in nbest.hypotheses[0]
    ]


def with_random_pitch_ranges(examples: Sequence[Example]) -> list[Example]:
    """Scales each contour at random, so that the templates suit unseen speakers.

    Speakers differ more in their pitch range than in the shape of a contour.
    """
    least, most = np.log(_PITCH_RANGES)
    ranges = np.exp(np.random.default_rng(0).uniform(least, most, len(examples)))
    return [
        (entry, pitch._replace(log_f0=scale * pitch.log_f0))
        for (entry, pitch), scale in zip(examples, ranges, strict=True)
    ]


def _normalised(pitch: Pitch) -> tuple[Doubles, Doubles]:
    """The word's Fujisaki contour at `_TIMES` with its peak at 0, and the weight of each point."""
    rebuilt, spoken = fujisaki.fit(*pitch).at(_TIMES), np.less(_TIMES, pitch.times[-1] + 0.03)
    return rebuilt - rebuilt[spoken].max(), np.where(spoken, 1.0, _BEYOND_WORD)


def build_templates(
    examples: Sequence[Example], count: int = TEMPLATES, tilt: float = 0.0
) -> Templates:
    usable = [example for example in examples if len(example[1].times) >= _FEWEST_FRAMES]
    if len(usable) < count:
        raise ManifestError(
            f"{len(usable)} words have a clear pitch, and {count} templates need at least as many:"
            " give more recordings, and check their text"
        )
    vectors, weights = map(np.array, zip(*(_normalised(pitch) for _, pitch in usable), strict=True))
    centres = lbg(vectors, weights, count)
    commands = [fujisaki.fit(_TIMES, centre, np.ones(len(centre))) for centre in centres]
    shapes = Templates(commands, {}, tilt=tilt)
    counts: dict[str, Doubles] = {}
    for entry, pitch in usable:
        # The count is divided among the templates as in recognition. The thesis gives it all to the
        # nearest one.
        posteriors = shapes.likelihoods(pitch)
        accents = [entry.accent_key(fall) for fall in entry.falls if len(entry.falls) == 1]
        for key in (entry.word_key, *accents):
            counts[key] = counts.get(key, 0) + posteriors
    return replace(shapes, counts=counts)


def _dev_answers(
    model: Path,
    dev: Sequence[Recording],
    lexicon: Lexicon,
    templates: Templates,
    competitors: set[str],
) -> Iterator[Answer]:
    """Cuts out each dev word, and decodes it in noise against a long word list.

    That makes enough errors to fit α on.
    """
    words = [
        (word.entry, samples[HOP * word.edges[0] : HOP * word.edges[-1]])
        for result, samples in _aligned(model, dev[:_MOST_DEV_CLIPS], lexicon)
        for word in (result[1].hypotheses[0] if result else ())
    ]
    if not words:
        return
    listed = np.random.default_rng(0).permutation(sorted(competitors))[:_MOST_COMPETITORS].tolist()
    phrases = sorted({*listed, *(entry.word for entry, _ in words)})
    with NBestCollector(model, aligning=True) as collector:
        grammar = collector.load(compile_phrases(phrases, lexicon))
        for seed, ((entry, samples), snr_db) in enumerate(itertools.product(words, _DEV_SNRS_DB)):
            if result := collector.decode(
                in_white_noise(np.pad(samples, 10 * HOP), snr_db, seed), grammar
            ):
                nbest = _as_spoken(result[1], entry.alone)
                yield Answer.of((result[0], nbest), lexicon.language.shown(entry.word), templates)


def _as_spoken(nbest: ProsodyNBest, alone: bool) -> ProsodyNBest:
    """Marks every hypothesis as isolated or not, as the word was in its recording.

    A word that is cut out of a sentence still has a sentence's intonation.
    """
    hypotheses = [
        [word._replace(entry=word.entry._replace(alone=alone)) for word in words]
        for words in nbest.hypotheses
    ]
    return replace(nbest, hypotheses=hypotheses)


def train_templates(
    model: Path, recordings: Sequence[Recording], lexicon: Lexicon, dev: Sequence[Recording] = ()
) -> Templates:
    """`dev` recordings, if there are any, fit the automatic α."""
    examples = with_random_pitch_ranges(examples_of(align_recordings(model, recordings, lexicon)))
    count = _MORE_TEMPLATES if len(examples) >= _WORDS_FOR_MORE else TEMPLATES
    templates = build_templates(examples, count, _TILT)
    competitors = {entry.word for entry, _ in examples}
    answers = list(_dev_answers(model, dev, lexicon, templates, competitors))
    templates = replace(templates, cue_weights=fit_cue_weights(answers))
    if answers:
        before, after = (
            sum(answer.is_wrong(config, templates.cue_weights) for answer in answers)
            for config in (ProsodyConfig(alpha=0.0), ProsodyConfig())
        )
        report(
            f"of {len(answers)} dev words in noise, {before} are wrong, and {after} with prosody"
        )
    return templates
