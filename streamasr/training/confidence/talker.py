"""Fits the weights that say whether the words beside a sentence are the same talker's."""

import numpy as np

from streamasr.audio import RATE
from streamasr.combine.confidence.features import Features
from streamasr.combine.skipped.talker import UtteranceAudio, talker_features
from streamasr.frontend.pipeline import BLOCK_SAMPLES, BLOCK_SECONDS
from streamasr.training.confidence.excerpts import Excerpts, at_level, draw_snr, silence
from streamasr.training.offline import ClipFrontEnd


def talker_pair(
    number: int, dev: Excerpts, front_end: ClipFrontEnd, stream: str
) -> list[tuple[Features, bool]]:
    """One sentence with a phrase beside it, and whether one person said both."""
    random, is_same = np.random.default_rng([3, number]), number % 2 == 0
    sentence_words, phrase_words = random.choice([1, 2, 4, 6, 9]), random.choice([1, 1, 2, 3, 7])
    whole = dev.draw(int(sentence_words + phrase_words), random)
    if len(whole.words) <= phrase_words:
        return []
    phrase_first = random.random() < 0.6
    cut = whole.first + int(phrase_words) if phrase_first else whole.stop - int(phrase_words)
    excerpts = [dev.of(whole.clip, whole.first, cut), dev.of(whole.clip, cut, whole.stop)]
    parts = [dev.samples(excerpt, margin=0) for excerpt in excerpts]
    phrase, sentence = (0, 1) if phrase_first else (1, 0)
    pause = 0.0 if random.random() < 0.5 else random.uniform(0.15, 1)
    if is_same:  # a phrase after a pause starts afresh
        parts[phrase] *= np.float32(10 ** (random.normal(0, 2 if pause else 0.5) / 20))
    else:
        # A whole clip's level is set, so that its phrases differ in level as they really do.
        other = dev.by_another_speaker(whole, 8, random)
        offset = random.integers(max(1, len(other.words) - int(phrase_words) + 1))
        start = other.first + int(offset)
        said = dev.samples(dev.of(other.clip, start, min(other.stop, start + int(phrase_words))), 0)
        is_as_loud = random.random() < (0.5 if pause else 0.15)
        level_db = random.uniform(-5, 3) if is_as_loud else random.uniform(-24, -9)
        gain = at_level(context := dev.samples(other), level_db).std() / (context.std() + 1e-9)
        parts[phrase], parts[sentence] = said * np.float32(gain), at_level(parts[sentence])
    pieces = [silence(0.4), parts[0], silence(pause), parts[1], silence(0.3)]
    samples = dev.recorded(np.concatenate(pieces), draw_snr(random) + 8, random)
    samples = samples[: len(samples) // BLOCK_SAMPLES * BLOCK_SAMPLES]
    blocks = front_end.frames(samples)[stream][: len(samples) // BLOCK_SAMPLES]
    sound = UtteranceAudio(samples, blocks, BLOCK_SECONDS / blocks.shape[1])
    edges = (np.cumsum([len(piece) for piece in pieces]) / RATE / sound.frame_seconds).astype(int)
    voices = [sound.segment_stats(edges[k], max(edges[k + 1], edges[k] + 1)) for k in (0, 2)]
    return [(talker_features(voices[sentence], voices[phrase]), is_same)]
