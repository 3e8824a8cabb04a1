"""Pitch templates and the prosodic dictionary (Kawasaki §2.4), and how a word scores by them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from streamasr.acoustic.prosody.fujisaki import NEVER, Commands
from streamasr.util.arrays import Doubles

PLACE = ("prosody", "templates")  # in a model folder
MORA_SECONDS = 0.15  # Kawasaki §3.2
MOST_MORAE = 6  # a longer word is time-compressed to this length
_MIN_FRAMES = 5
_SHARPNESS = 6.0  # likelihood exponent: twice the distance is 2**6 times less likely
_RESIDUE = 0.002  # the mean squared distance that is left even to the right template
_RULE_WEIGHT = 2.0  # pseudo-count of an accent's textbook contour
_ACCENT_WEIGHT = 4.0  # pseudo-count of the accent's row, when smoothing a word's counts
_OTHER_ACCENT = 0.05  # the chance that a word is not said as any dictionary has it

# For each kind of score, the automatic α's log odds: a constant, then a weight for each cue.
CueWeights = Mapping[str, Sequence[float]]
UNTUNED: CueWeights = {
    "likelihood": (0.0, 0.0, 0.0, 0.0),
    "distance": (2.3, 0.0, 0.0, 0.0),  # α near the thesis's 0.9
}


class Pitch(NamedTuple):
    """A word's reliable F0 frames, with time normalised so that all morae are equally long."""

    times: Doubles
    log_f0: Doubles
    weights: Doubles


class Entry(NamedTuple):
    """A word to look up in the prosodic dictionary."""

    word: str
    morae: int
    nuclei: tuple[int, ...]
    alone: bool  # an isolated word has a far clearer contour than one in a sentence

    @property
    def falls(self) -> list[int]:
        """A fall after the last mora is not heard within the word, so it counts as none."""
        return sorted({nucleus if nucleus < self.morae else 0 for nucleus in self.nuclei})

    @property
    def word_key(self) -> str:
        return f"{'alone' if self.alone else 'within'} {self.word}"

    def accent_key(self, fall: int) -> str:
        return f"{'alone' if self.alone else 'within'} {self.morae} {fall}"


def mora_seconds(morae: int) -> float:
    return MORA_SECONDS * min(1.0, MOST_MORAE / morae)


def textbook_pitch(morae: int, fall: int) -> Pitch:
    """Tokyo speech: a rise after the first mora, unless the accent is there, and the fall."""
    mora = mora_seconds(morae)
    commands = Commands(
        phrase_onset=-0.15,
        phrase_size=0.15,
        accent_onset=mora * (-0.3 if fall == 1 else 0.7),
        accent_offset=mora * fall if fall else NEVER,
        accent_size=0.4 if fall else 0.2,
    )
    times = mora * np.arange(0.3, morae, 0.1)
    return Pitch(times, commands.at(times), np.ones(len(times)))


@dataclass(frozen=True, eq=False)
class Templates:
    """`counts` holds, for each word and accent, how many recordings matched each template."""

    commands: Sequence[Commands]
    counts: Mapping[str, Doubles]
    cue_weights: CueWeights = field(default_factory=lambda: UNTUNED)
    # Speakers differ in declination, so this share of a difference in slope is ignored.
    tilt: float = 0.0

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Templates:
        commands = [Commands(*row) for row in arrays["commands"].tolist()]
        counts = arrays["counts"].astype(float)
        if not commands or counts.shape[1:] != (len(commands),) or (counts < 0).any():
            raise ValueError("its arrays do not fit together")
        weights = {
            score: tuple(arrays[f"{score}_weights"].reshape(len(defaults)).tolist())
            for score, defaults in UNTUNED.items()
        }
        rows = dict(zip(arrays["keys"].tolist(), counts, strict=True))
        return cls(commands, rows, weights, float(arrays.get("tilt", 0.0)))

    def to_arrays(self) -> dict[str, Any]:
        counts = np.array(list(self.counts.values()), np.float32)
        return {
            "commands": np.array(self.commands, np.float32),
            "keys": np.array(list(self.counts), str),
            "counts": counts.reshape(-1, len(self.commands)).round(2),
            "tilt": np.array(self.tilt),
            **{
                f"{score}_weights": np.array(weights) for score, weights in self.cue_weights.items()
            },
        }

    def rebuilt(self, pitch: Pitch, times: Doubles) -> Doubles:
        """Each template at `times`, shifted to the word's F0, as the speaker's Fb is unknown.

        It also takes the share `tilt` of the least-squares slope of what is left.
        """
        residuals, weights = pitch.log_f0 - self._stacked.at(pitch.times), pitch.weights
        middle = pitch.times @ weights / weights.sum()
        centred = pitch.times - middle
        heights = residuals @ weights / weights.sum()
        slopes = (
            self.tilt * residuals @ (weights * centred) / np.maximum(weights @ centred**2, 1e-12)
        )
        line = heights[:, None] + np.outer(slopes, times - middle)
        return np.asarray(self._stacked.at(times) + line)

    def distances(self, pitch: Pitch) -> Doubles:
        """§2.4.3's d for each template, with each frame weighed by its reliability."""
        if len(pitch.times) < _MIN_FRAMES:
            return np.zeros(len(self.commands))
        return np.asarray((pitch.log_f0 - self.rebuilt(pitch, pitch.times)) ** 2 @ pitch.weights)

    def likelihoods(self, pitch: Pitch) -> Doubles:
        """Normalised template likelihoods. Heavy tails keep an outlier from favouring any."""
        spread = self.distances(pitch) / max(pitch.weights.sum(), 1e-9) + _RESIDUE
        found = (spread.min() / spread) ** _SHARPNESS
        return np.asarray(found / found.sum())

    def probabilities(self, entry: Entry) -> Doubles:
        """The word's row of the dictionary. Without recordings, it is the row of its accent."""
        rows = self._accent_rows(entry)
        row = rows[entry.falls].mean(axis=0) if entry.nuclei else self._any_accent(entry)
        counts = self.counts.get(entry.word_key, 0) + _ACCENT_WEIGHT * row
        return np.asarray(counts / counts.sum())

    def distance_score(self, entry: Entry, pitch: Pitch) -> float:
        """§2.4.3: minus the expected distance."""
        return -float(self.probabilities(entry) @ self.distances(pitch))

    def likelihood_score(self, entry: Entry, pitch: Pitch) -> float:
        """How much likelier the contour is for this word than for any of its length, in nats.

        It is 0 where nothing is known, so sentences of different words and lengths compare.
        """
        likelihoods = self.likelihoods(pitch)
        ratio = (self.probabilities(entry) @ likelihoods) / (self._any_accent(entry) @ likelihoods)
        return float(np.log(_OTHER_ACCENT + (1 - _OTHER_ACCENT) * ratio))

    def accent_heard(self, entry: Entry, pitch: Pitch) -> int | None:
        """The likeliest place of the fall, whatever the dictionary says. 0 is none."""
        if len(pitch.times) < _MIN_FRAMES or entry.morae < 2:
            return None
        return int((self._accent_rows(entry) @ self.likelihoods(pitch)).argmax())

    @functools.cached_property
    def _stacked(self) -> Commands:
        """Each field is a column, so that one call gives every template's curve."""
        return Commands(*np.array(self.commands).T[..., None])

    def _accent_counts(self, entry: Entry) -> Doubles:
        if entry.morae not in self._by_rule:
            ideals = (textbook_pitch(entry.morae, fall) for fall in range(entry.morae))
            self._by_rule[entry.morae] = np.array([self.likelihoods(pitch) for pitch in ideals])
        none = np.zeros(len(self.commands))
        seen = [self.counts.get(entry.accent_key(fall), none) for fall in range(entry.morae)]
        return np.asarray(seen + _RULE_WEIGHT * self._by_rule[entry.morae])

    def _accent_rows(self, entry: Entry) -> Doubles:
        counts = self._accent_counts(entry)
        return np.asarray(counts / counts.sum(axis=1, keepdims=True))

    def _any_accent(self, entry: Entry) -> Doubles:
        counts = self._accent_counts(entry).sum(axis=0)
        return np.asarray(counts / counts.sum())

    @functools.cached_property
    def _by_rule(self) -> dict[int, Doubles]:
        return {}
