"""Decodes a short utterance again, with a copy of itself as the front end's left context.

An encoder infers the speaker's level and timbre from the audio before, and a lone word has none.
Longer speech is its own context, but the sounds before it have none.

A trimmed file, a noise gate or a late push of the talk button can cut into the word. The encoder
takes the digital silence there as proof that nothing was said, so "six" becomes "eight". Under a
faint hiss, it allows that a weak sound was masked.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from streamasr.audio import RATE
from streamasr.combine.result import RecognitionResult
from streamasr.engine.online.finalization.surroundings import Surroundings, Window
from streamasr.engine.online.first_pass import FirstPass
from streamasr.frontend.pipeline import BLOCK_SAMPLES, BLOCK_SECONDS, Frames, FrontEndSpec
from streamasr.frontend.spectrum import MARGIN, spans_of
from streamasr.search.hypothesis import Hypothesis
from streamasr.util.arrays import Floats

_PRE_ROLL = 15  # blocks before the onset
_HOPELESS_NATS = 12.0  # by which the best sentence trails the best path, as it does in noise
# More words than these are context for one another, so priming changes their costs less.
_BRIEF_WORDS, _HOPELESS_NATS_IF_LONGER = 2, 3.0
# Below the loudest block: the hiss, the least level that is cut off, and digital silence.
_HISS_DB, _ABRUPT_DB, _SILENT_DB = 36.0, 40.0, 60.0
_LOST = 2  # blocks on each side of a cut word, which may have held more of it
_GAP = 5  # blocks of silence between the two copies of a cut word
_VOICE = 50  # blocks of a sentence, from which the encoder learns its speaker
_FEWEST_WORDS, _MOST_UNCONFIRMED = 3, 0.5  # of a sentence that is worth a second look


class Primed(NamedTuple):
    search: FirstPass
    frames: Frames
    around: Surroundings  # it may now begin before block 0


def redecode_primed(
    first: FirstPass, around: Surroundings, spec: FrontEndSpec, longest_seconds: float
) -> Primed | None:
    """None if the speech is too long, or no sentence is near."""
    best = first.best
    if not longest_seconds or best is None or best.onset < 0:
        return None
    last_frame = first.blocks * spec.frames_a_block - best.silence - 1
    if (last_frame + 1 - best.onset) * spec.frame_seconds > longest_seconds:
        return None
    sentences = [first.hypotheses(k, first.selection.shown)[:1] for k in range(len(first.grammars))]
    if not any(_is_near(found[0], best.cost) for found in sentences if found):
        return None
    onset, last = (first.start + at // spec.frames_a_block for at in (best.onset, last_frame))
    start, stop = max(first.start, onset - _PRE_ROLL), first.position + spec.delay
    levels = around.audio.levels(start, stop)
    if cut := cut_off(levels, start, onset, last):
        if start == 0 and (missing := _LOST - cut.start) > 0:
            start, around = -missing, _with_silence_before(around, missing)
        samples = around.audio.with_margins(start, stop).copy()
        hissing = samples[max(0, MARGIN + (cut.start - _LOST - start) * BLOCK_SAMPLES) :]
        hissing = hissing[: (len(cut) + 2 * _LOST) * BLOCK_SAMPLES]
        hissing += np.resize(_hiss(), len(hissing)) * 10 ** (float(levels.max() - _HISS_DB) / 20)
        spans = spans_of(samples)
        silence = max(0, cut.stop + _LOST + _GAP - stop) * BLOCK_SAMPLES
        context = spans_of(np.pad(samples, (0, silence)))
    else:
        spans, context = around.audio.spans(start, stop), around.audio.spans(start, first.position)
    front_end = spec.start()
    front_end.push(context)
    frames = {name: rows[start - first.position :] for name, rows in front_end.push(spans).items()}
    return Primed(first.repeated(start, frames), frames, around)


def with_opening_primed(
    window: Window, result: RecognitionResult, spec: FrontEndSpec
) -> Window | None:
    """The sounds before a sentence, encoded after its speaker's voice. None if they did no harm.

    Until it has heard the speaker, the encoder takes a clatter or a distant voice for words.
    """
    is_harmed = result.has_unknown_words or result.changes_meaning
    if not (is_harmed and result.skipped and result.skipped[0].start < result.start):
        return None
    features = result.features
    if len(features.words) < _FEWEST_WORDS or features.sentence["unconfirmed"] > _MOST_UNCONFIRMED:
        return None
    audio, start = window.around.audio, window.around.start
    onset, end = (int(seconds / BLOCK_SECONDS) for seconds in (result.start, result.end))
    if onset <= start:
        return None
    front_end = spec.start()
    front_end.push(audio.spans(max(onset, end - _VOICE), end + spec.delay))
    frames = front_end.push(audio.spans(start, onset + spec.delay))[window.spec.stream]
    return window.with_opening(frames[start - onset :])


def _is_near(sentence: Hypothesis, best_cost: float) -> bool:
    is_brief = len(sentence.words) <= _BRIEF_WORDS
    return sentence.cost < best_cost + (_HOPELESS_NATS if is_brief else _HOPELESS_NATS_IF_LONGER)


def cut_off(levels: Floats, start: int, onset: int, last: int) -> range | None:
    """The blocks that hold any sound, if they begin or end abruptly in the speech.

    `levels` are those from block `start` on, and the speech is from block `onset` to block `last`.
    """
    below = levels.max() - levels
    low, high = np.flatnonzero(below < _SILENT_DB)[[0, -1]].tolist()
    opens = (low > 0 or start == 0) and below[low] < _ABRUPT_DB and onset <= start + low + 1
    closes = high + 1 < len(levels) and below[high] < _ABRUPT_DB and last >= start + high - 1
    return range(start + low, start + high + 1) if opens or closes else None


def _with_silence_before(around: Surroundings, blocks: int) -> Surroundings:
    return dataclasses.replace(
        around,
        audio=around.audio.with_silence_before(blocks),
        features=around.features.with_blanks_before(blocks),
        start=-blocks,
        floor=around.floor or -blocks,
    )


@functools.cache
def _hiss() -> Floats:
    """White, with a power of 1. It is always the same, so that results are too."""
    return np.random.default_rng(0).standard_normal(2 * RATE, np.float32)
