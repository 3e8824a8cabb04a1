"""Noise for augmentation: recordings, and babble and clatter that are synthesised here."""

from collections.abc import Sequence

import numpy as np
import soxr

from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from streamasr.manifest import Recording
from streamasr.training.data.corpus import Corpus
from streamasr.training.data.rooms import Rooms
from streamasr.util.arrays import Floats

Random = np.random.Generator
_LOUDNESS_WINDOW = 2048
_BABBLE_LEAD = RATE // 2  # samples, in which the room fills with sound


def loudness(samples: Floats) -> float:
    """The RMS of the loudest 128 ms. Every SNR in training is a ratio of these."""
    size = max(1, min(len(samples), _LOUDNESS_WINDOW))
    windows = samples[: len(samples) // size * size].reshape(-1, size)
    return float(np.sqrt(np.einsum("ij,ij->i", windows, windows).max(initial=0) / size)) + 1e-9


def excerpt(sound: Floats, length: int, random: Random) -> Floats:
    if len(sound) <= length:
        sound = np.resize(sound, len(sound) + length)
    start = random.integers(len(sound) - length)
    return sound[start : start + length]


def reverberate(samples: Floats, response: Floats) -> Floats:
    size = -(-(len(samples) + len(response)) // 16384) * 16384
    spectra = [np.fft.rfft(part, size, norm="ortho") for part in (samples, response)]
    whole = np.fft.irfft(spectra[0] * spectra[1], size, norm="ortho")
    wet = np.asarray(whole[: len(samples)], np.float32)
    return np.asarray(wet * (loudness(samples) / loudness(wet)), np.float32)


def _knock(random: Random) -> Floats:
    """A struck object: a click, and a few partials that ring as glass, metal or wood do."""
    seconds = np.arange(RATE // 2, dtype=np.float32) / RATE
    lowest, ring = np.exp(random.uniform(np.log([120, 0.008]), np.log([4000, 0.2])))
    knock = random.standard_normal(len(seconds)) * np.exp(-seconds / random.uniform(0.002, 0.03))
    knock *= random.uniform(0.1, 1.5)
    for hertz in lowest * np.exp(random.uniform(0, np.log(7800 / lowest), random.integers(1, 9))):
        decay = np.exp(-seconds / (ring * random.uniform(0.4, 1.2)))
        knock += random.uniform(0.1, 1) * np.sin(2 * np.pi * hertz * seconds) * decay
    return np.asarray(knock / np.abs(knock).max(), np.float32)


def _scrape(source: Floats, random: Random) -> Floats:
    """A moment of any noise, through a few resonances: a rustle, a splash, a drawer, a cough."""
    length = len(source)
    hertz, gains = np.fft.rfftfreq(length, 1 / RATE), np.full(length // 2 + 1, 0.15)
    for centre in np.exp(random.uniform(np.log(150), np.log(6000), random.integers(1, 5))):
        gains += random.uniform(0.3, 2) / (1 + ((hertz / centre - 1) * random.uniform(2, 25)) ** 2)
    coloured = np.fft.irfft(np.fft.rfft(source) * gains, length)
    if random.random() < 0.25:  # friction squeaks, at a wandering pitch
        pitch = random.uniform(300, 2500) * np.exp(_wander(length, random) * random.uniform(0, 0.4))
        phase = 2 * np.pi / RATE * np.cumsum(pitch)
        coloured += 2 * coloured.std() * (np.sin(phase) + random.random() * np.sin(2 * phase))
    moments = np.linspace(0, 1, length)
    envelope = np.minimum(moments / random.uniform(0.01, 0.5), 1) * (1 - moments) ** 2
    scrape = coloured * envelope * np.exp(_wander(length, random) * random.uniform(0, 2))
    return np.asarray(scrape / (np.abs(scrape).max() + 1e-9), np.float32)


def _wander(length: int, random: Random) -> Floats:
    knots = random.uniform(-1, 1, random.integers(2, 14))
    return np.interp(np.linspace(0, len(knots) - 1, length), range(len(knots)), knots).astype("f")


def _tune(length: int, random: Random) -> Floats:
    """Notes with harmonics: beeps, chimes and music, which are voiced but are not speech."""
    tune = np.zeros(length, np.float32)
    beat, harmonics = int(random.uniform(0.12, 0.7) * RATE), np.arange(1, random.integers(2, 10))
    timbre, decay = random.uniform(0, 1, len(harmonics)) / harmonics, random.uniform(0.1, 2)
    seconds = np.arange(2 * beat, dtype=np.float32) / RATE
    for start in np.repeat(np.arange(0, length, beat), random.integers(1, 4)):
        partials = 80 * 2 ** (random.integers(44) / 12) * harmonics
        waves = np.sin(np.outer(2 * np.pi * partials, seconds).astype(np.float32))
        note = (timbre * (partials < RATE / 2)) @ waves * np.exp(-seconds / decay)
        tune[start : start + len(note)] += note[: length - start]
    return tune


class NoiseSources:
    """Everything that one split may be mixed with. Babble is mixed from that split's speech."""

    def __init__(
        self, noises: Sequence[Recording], rooms: Sequence[Recording], speech: Corpus
    ) -> None:
        random = np.random.default_rng(0)
        self.rooms = Rooms(rooms)
        decoded = [(noise, read_audio(noise.audio)) for noise in noises]
        kinds: dict[str, list[Floats]] = {}
        for noise, samples in decoded:
            if loudness(samples) > 1e-5:
                kinds.setdefault(noise.columns.get("kind", ""), []).append(samples)
        self.recorded = {kind: np.concatenate(sounds) for kind, sounds in kinds.items()}
        # Each kind is drawn equally often, however many recordings it has.
        self._kinds = [
            [
                soxr.resample(sound, RATE, RATE * stretch, "LQ") if stretch != 1 else sound
                for sound in sounds
                for stretch in ((1, 0.6, 0.8, 1.3) if len(sound) > 6 * RATE else (1,))
            ]
            for sounds in kinds.values()
        ] or [[random.standard_normal(20 * RATE, np.float32)]]
        busy = ("cafe", "kitchen", "music", "street", "construction", "crowd", "office", "tap")
        self._kinds += [
            recordings for kind, recordings in zip(kinds, self._kinds, strict=False) if kind in busy
        ]
        self._kinds.append([_tune(8 * RATE, random) for _ in range(30)])
        self._busy = [sound for kind in busy[:2] for sound in kinds.get(kind, [])]
        self._events = [_knock(random) for _ in range(min(500, 5 * len(speech)))]
        for length in random.integers(1, 16, 2 * len(self._events)) * 1024:
            self._events.append(_scrape(self.ambience(length, random), random))
        self._speech = speech

    def ambience(self, length: int, random: Random) -> Floats:
        recordings = self._kinds[random.integers(len(self._kinds))]
        return excerpt(recordings[random.integers(len(recordings))], length, random)

    def babble(self, length: int, random: Random) -> Floats:
        """Mixed anew each time, because a long run learns a stored mix by heart."""
        babble = np.zeros(_BABBLE_LEAD + length, np.float32)
        for _ in range(random.choice([2, 3, 3, 4, 5, 7, 10])):
            babble += random.uniform(0.5, 1) * self._talk(len(babble), random)
        if self.rooms:
            babble = reverberate(babble, self.rooms.recorded(random, far=True))
        return babble[_BABBLE_LEAD:]

    def _talk(self, length: int, random: Random) -> Floats:
        """Clips at a loudness of 1, at least a second apart, from partway through the first."""
        talk, start = np.zeros(length, np.float32), 0
        while start < length:
            clip = self._speech.samples(int(random.integers(len(self._speech))))
            skipped = 0 if start else random.integers(len(clip) // 2 + 1)
            part = clip[skipped:][: length - start]
            talk[start : start + len(part)] = part / max(loudness(clip), 1e-3)
            start += max(len(part), RATE)
        return talk

    def clatter(self, length: int, random: Random) -> Floats:
        if self._busy and random.random() < 0.35:
            return excerpt(self._busy[random.integers(len(self._busy))], length, random)
        clatter = np.zeros(length, np.float32)
        objects = random.integers(len(self._events), size=random.integers(1, 9))
        for _ in range(1 + random.poisson(length / RATE * random.uniform(0.3, 6))):
            start = random.integers(length)
            event = self._events[random.choice(objects)][: length - start]
            clatter[start : start + len(event)] += event * 10 ** random.uniform(-1, 0)
        return clatter
