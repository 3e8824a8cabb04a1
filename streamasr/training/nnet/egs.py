"""Training examples for the network: runs of aligned words, spliced into segments of one length.

Cutting words out of sentences shows the network short utterances of every kind, and keeps it from
learning the corpus's sentences.
"""

import dataclasses
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamasr.acoustic.interface import SILENCE
from streamasr.frontend.encoder import BANDS, OUTPUTS_A_STEP, STEP, EncoderInput
from streamasr.frontend.pitch import LagWindowTracker, regressors
from streamasr.frontend.spectrum import HOP, MARGIN, SPAN, mel_energies, power_spectra
from streamasr.training.data import align, augment
from streamasr.training.data.material import Material
from streamasr.training.data.noise_sources import Random, loudness, reverberate
from streamasr.training.data.word_runs import WordRun, WordRuns
from streamasr.util.arrays import Flags, Floats, Ints

FRAMES = 512
STRIDE = STEP // OUTPUTS_A_STEP
# The network remembers a voice for about this many frames. After that it cannot know that the only
# voice it hears is the farther one, so those frames are left out of the loss.
_TALKER_MEMORY = 170


class Condition(Enum):
    """What a training segment holds. Each value is the fraction of segments of that kind."""

    ORDINARY = 0.61
    COMPETING_TALKER = 0.17
    LONE_WORDS = 0.13
    HYPERARTICULATED = 0.05
    TRIMMED_WORDS = 0.04


@dataclass(frozen=True)
class Example:
    rows: Floats  # (FRAMES, BANDS + 1)
    regressors: Floats  # one row for each output frame, tracked on the noisy audio
    states: Ints  # in the order spoken
    ends: Ints  # the output frame after each state's last
    unlabelled: Flags  # the output frames that the loss leaves out


def _gap(usual: int, random: Random) -> int:
    """The length of a pause in frames.

    Some are long, or the network would learn to expect speech in every noise.
    """
    return int(random.uniform(80, 400) if random.random() < 0.15 else random.exponential(usual))


def _with_pauses(run: WordRun, random: Random) -> WordRun:
    """Simulates hyperarticulation: after most syllables, the sound decays into a pause."""
    ends = run.syllable_ends
    after = np.flatnonzero((ends & (random.random(len(ends)) < 0.75))[:-1]) + 1
    pauses = random.integers(5, 30, len(after))
    *pieces, last = np.split(run.samples, np.cumsum(run.lengths)[2 * after - 1] * HOP)
    parts = []
    for piece, frames in zip(pieces, pauses, strict=True):
        tail = np.zeros(frames * HOP, np.float32)
        echo = piece[::-1][: 5 * HOP]
        tail[: len(echo)] = echo * np.exp(-np.arange(len(echo)) / random.uniform(60, 250))
        parts += [piece, tail]
    added = np.stack([np.zeros_like(pauses), pauses], axis=1)
    return dataclasses.replace(
        run,
        samples=np.concatenate([*parts, last]),
        phones=np.insert(run.phones, after, SILENCE),
        lengths=np.insert(run.lengths.reshape(-1, 2), after, added, axis=0).ravel(),
    )


def _frames_since(is_speech: Flags) -> Ints:
    """For each frame, how long ago the last frame of speech was."""
    now = np.arange(len(is_speech))
    latest = np.maximum.accumulate(np.where(is_speech, now, -2 * FRAMES))
    return np.asarray(now - latest, np.int32)


class Examples:
    def __init__(self, material: Material, tied: Ints) -> None:
        self.clips = len(material.corpus)
        self._corpus, self._noise_sources, self._tied = material.corpus, material.sounds, tied
        self._runs = WordRuns(material)

    def draw(
        self,
        random: Random,
        masked: bool = True,
        snr_db: float | None = None,
        condition: Condition | None = None,
    ) -> Example:
        if condition is None:
            probabilities = [kind.value for kind in Condition]
            condition = list(Condition)[random.choice(len(probabilities), p=probabilities)]
        tempo = random.triangular(0.65, 1.0, 1.25)
        frames = int(FRAMES * tempo) + 1
        speech, phones, lengths = self._splice(frames, condition, random)
        has_long_vowels = condition is Condition.HYPERARTICULATED or random.random() < 0.15
        vowel_stretch = random.uniform(1, 1.8) if has_long_vowels else 1
        stretched = (
            lengths / tempo * np.where(self._corpus.vowels[phones], vowel_stretch, 1).repeat(2)
        )
        is_speech = np.repeat((phones != SILENCE).repeat(2), lengths.astype(int))[:frames]
        audio, unlabelled = self._record(speech, is_speech, condition, snr_db, random)

        # Tempo changes by reading the frames at uneven steps, which leaves F0 as it is.
        clocks = np.cumsum(np.r_[0, stretched]), np.cumsum(np.r_[0, lengths])
        source_frames = np.interp(np.arange(FRAMES), *clocks)
        starts = (HOP * source_frames).astype(int) + SPAN - MARGIN
        spans = sliding_window_view(np.pad(audio, SPAN), SPAN)[starts]
        warp = round(random.triangular(0.8, 1.0, 1.2), 2)
        rows = EncoderInput().push(mel_energies(power_spectra(spans), BANDS, warp))
        for _ in range(max(0, int(random.integers(-1, 3))) if masked else 0):
            band = rows[:, :BANDS][:, random.integers(BANDS) :][:, : random.integers(1, 9)]
            band[:] = band.mean()
        track = LagWindowTracker().push(spans[::STRIDE])
        unlabelled = unlabelled.take(source_frames[::STRIDE].astype(int), mode="clip")
        return Example(rows, regressors(track), *self._targets(phones, stretched), unlabelled)

    def _record(
        self,
        speech: Floats,
        is_speech: Flags,
        condition: Condition,
        snr_db: float | None,
        random: Random,
    ) -> tuple[Floats, Flags]:
        """The audio that a microphone would give, and the frames whose label is in doubt."""
        level, rooms = max(loudness(speech), 1e-5), self._noise_sources.rooms
        unlabelled, chance = np.zeros(len(is_speech), bool), random.random()
        if rooms and chance < (0.1 if condition is Condition.TRIMMED_WORDS else 0.42):
            response = rooms.distant(random) if 0.05 < chance < 0.27 else rooms.recorded(random)
            speech = reverberate(speech, response)
        drawn_db = augment.draw_snr(random, lowest_db=0)
        if condition is Condition.COMPETING_TALKER:
            speech = speech + self._competing_talker(len(speech), random) * np.float32(level)
            unlabelled = _frames_since(is_speech) > _TALKER_MEMORY
            drawn_db += 10
        elif condition is Condition.TRIMMED_WORDS:
            drawn_db += 10
        snr_db = drawn_db if snr_db is None else snr_db
        audio = augment.record(speech, level, snr_db, self._noise_sources, random)
        if condition is Condition.TRIMMED_WORDS:
            audio *= is_speech.repeat(HOP)
        return audio, unlabelled

    def _competing_talker(self, length: int, random: Random) -> Floats:
        """One farther voice, 7 to 26 dB below a loudness of 1."""
        clip, parts = self._runs.any_clip(random), list[Floats]()
        while sum(map(len, parts)) < length:
            run = self._runs.from_clip(clip, length // HOP, random)
            parts.append(run.samples / np.float32(loudness(run.samples)))
            clip = self._runs.clip_by_same_speaker(clip, random)
        talk = np.concatenate(parts)[:length]
        if self._noise_sources.rooms and random.random() < 0.5:
            talk = reverberate(talk, self._noise_sources.rooms.distant(random))
        return talk * np.float32(10 ** (-random.triangular(7, 12, 26) / 20))

    def _targets(self, phones: Ints, lengths: Floats) -> tuple[Ints, Ints]:
        first_of_run = np.r_[True, (phones[1:] != SILENCE) | (phones[:-1] != SILENCE)]
        last_of_run = np.r_[first_of_run[1:], True]
        ends = np.cumsum(lengths).reshape(-1, 2)[last_of_run].ravel() / STRIDE
        states = self._tied[align.contexts(phones[first_of_run])].ravel()
        kept = np.ones(len(states), bool)
        kept[::2] = states[::2] != SILENCE  # a pause is one state, not two halves
        states, ends = states[kept], ends[kept].round()
        order = np.arange(1, len(ends) + 1)
        ends = np.maximum.accumulate(np.maximum(ends - order, 0)) + order  # a frame each, at least
        return states, ends.astype(np.int32)

    def _splice(
        self, frames: int, condition: Condition, random: Random
    ) -> tuple[Floats, Ints, Floats]:
        speech = np.zeros(frames * HOP, np.float32)
        phones: list[int] = []
        lengths: list[float] = []
        now, clip = 0, self._runs.any_clip(random)
        gap = 0 if random.random() < 0.3 else min(_gap(40, random), frames - 50)
        while True:
            if gap:
                phones.append(SILENCE)
                lengths += [0, gap]
                now += gap
            if now >= frames:
                return speech, np.array(phones, np.int32), np.array(lengths, np.float32)
            run = self._next_run(clip, frames - now, condition, random)
            gain = 10 ** (random.uniform(-3, 3) / 20) / max(loudness(run.samples), 1e-4)
            samples = run.samples[: (frames - now) * HOP]
            speech[now * HOP :][: len(samples)] = gain * samples
            phones += run.phones.tolist()
            lengths += run.lengths.tolist()
            now += int(run.lengths.sum())
            gap = 4 + _gap(20, random)
            # Beside a competing talker, the target must keep one voice to be told from it.
            if condition is Condition.COMPETING_TALKER or random.random() < 0.6:
                clip = self._runs.clip_by_same_speaker(run.clip, random)
            else:
                clip = self._runs.any_clip(random)

    def _next_run(
        self, clip: int, most_frames: int, condition: Condition, random: Random
    ) -> WordRun:
        if condition in (Condition.LONE_WORDS, Condition.TRIMMED_WORDS):
            return self._runs.lone_word(random, trimmed=condition is Condition.TRIMMED_WORDS)
        if condition is Condition.ORDINARY and random.random() < 0.25:
            return self._runs.with_rare_triphones(random)
        run = self._runs.from_clip(clip, most_frames, random)
        return _with_pauses(run, random) if condition is Condition.HYPERARTICULATED else run
