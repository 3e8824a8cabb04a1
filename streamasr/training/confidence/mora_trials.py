"""Lone words against lists of hundreds, in a language of morae.

With so few sounds, a long list often holds a word that is one phone from what was said, or
that is a part of it. The words of a small `dev` split seldom do, so such entries are made for them.
"""

from collections.abc import Sequence

import numpy as np

from streamasr.audio import RATE
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.training.confidence.excerpts import Excerpts, at_another_speed, draw_snr
from streamasr.training.confidence.trials import Trial
from streamasr.training.data.noise_sources import Random

_SPOKEN = 24  # words a round, of which half are listed
_LIST_SIZES = (30, 100, 300, 600)
_NEIGHBOUR_SHARE, _SPLIT_SHARE = 0.25, 0.25  # of the spoken words
_DEPENDENT_MORAE = "ーッン"  # no word begins with one


def _as_word(reading: str) -> str:
    return f"{reading}《{reading}》"


class MoraTrials:
    """A round is a grammar in JSGF and its trials, which depend on its number alone."""

    def __init__(self, excerpts: Excerpts, lexicon: Lexicon) -> None:
        self._dev, self._lexicon = excerpts, lexicon
        language = lexicon.language
        self._morae = {
            language.shown(word): lexicon.pronounce(word)[0]
            for word in language.word_classes.syllables
        }

    def neighbour(self, word: str, random: Random) -> str | None:
        """The word's reading with one phone changed. None if no other mora is that near."""
        morae = self._reading(word)
        changes = [
            "".join([*morae[:place], other, *morae[place + 1 :]])
            for place, mora in enumerate(morae)
            for other, phones in self._morae.items()
            if len(said := self._morae.get(mora, ())) == len(phones)
            and sum(a != b for a, b in zip(said, phones, strict=True)) == 1
        ]
        return _as_word(random.choice(changes)) if changes else None

    def parts(self, word: str, random: Random) -> list[str]:
        """The word's reading, cut in two. Empty if it has under three morae."""
        morae = self._reading(word)
        cuts = [place for place in range(1, len(morae)) if morae[place] not in _DEPENDENT_MORAE]
        if len(morae) < 3 or not cuts:
            return []
        cut = int(random.choice(cuts))
        return [_as_word("".join(part)) for part in (morae[:cut], morae[cut:])]

    def _reading(self, word: str) -> Sequence[str]:
        accent = self._lexicon.language.accent(word)
        return accent.morae if accent else ()

    def lone_word_round(self, number: int) -> tuple[str, list[Trial]]:
        random, dev, pronounce = (
            np.random.default_rng([9, number]),
            self._dev,
            self._lexicon.pronounce,
        )
        spoken = {one.text: one for one in (dev.draw(1, random) for _ in range(_SPOKEN))}
        others = [dev.text(1, random) for _ in range(random.choice(_LIST_SIZES))]
        near = [
            self.neighbour(word, random) for word in spoken if random.random() < _NEIGHBOUR_SHARE
        ]
        for word in spoken:
            near += self.parts(word, random) if random.random() < _SPLIT_SHARE else []
        # A homophone of a spoken word would be neither right nor wrong.
        sounds = {pron for word in spoken for pron in pronounce(word)}
        listed = {
            word for word in filter(None, others + near) if sounds.isdisjoint(pronounce(word))
        }
        listed.update(list(spoken)[::2])
        trials = []
        for word, excerpt in spoken.items():
            voice = at_another_speed(dev.samples(excerpt), random)
            padded = np.pad(voice, random.integers(RATE // 10, RATE // 2, 2))
            samples = dev.recorded(padded, draw_snr(random), random)
            scene = ((word,), "listed") if word in listed else ((), "unlisted")
            trials.append(Trial(samples, *scene))
        return f"#JSGF V1.0;\npublic <trial> = {' | '.join(sorted(listed))};", trials
