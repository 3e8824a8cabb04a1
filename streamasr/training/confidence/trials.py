"""Generated grammars, each with recorded speech that is in it and speech that is not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamasr.audio import RATE
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.training.confidence.excerpts import (
    Excerpt,
    Excerpts,
    at_another_speed,
    at_level,
    draw_snr,
    silence,
    trimmed,
)
from streamasr.training.data import augment
from streamasr.training.data.noise_sources import Random
from streamasr.util.arrays import Floats

_EACH_KIND = 6  # utterances in and out of each grammar
_LENGTHS = (1, 1, 1, 1, 2, 3, 5, 8, 8, 12)  # words a sentence
_LARGEST_LIST = 2000
_BABBLE_SHARE = 0.12  # of trials, in which other people talk before, during and after
_LIST_TRIALS = 16  # listed words for each long list, and as many unlisted ones
_COMMANDS, _COMMAND_TRIALS = 10, 16
_LEAST_TAKES = 20  # of a word, for it to count as a command
_TRIMMED_SHARE = 0.2  # of commands
_SCENES = {"alone": 0.52, "talker": 0.15, "after": 0.1, "pair": 0.08, "neighbours": 0.15}


@dataclass(frozen=True)
class Trial:
    samples: Floats
    texts: tuple[str, ...]  # the results that it should give
    scene: str


def _jsgf(sentences: Sequence[str]) -> str:
    return f"#JSGF V1.0;\npublic <trial> = {' | '.join(sentences)};"


class Trials:
    """A round is a grammar in JSGF and its trials, which depend on its number alone."""

    def __init__(self, excerpts: Excerpts, lexicon: Lexicon) -> None:
        self._dev, self._classes = excerpts, lexicon.language.word_classes
        listed = [word for word in lexicon.listed_words() if word.isalpha() and 2 < len(word) < 10]
        self._names = listed or excerpts.vocabulary
        takes: dict[str, list[int]] = {}
        for clip, words in excerpts.words.items():
            if len(words) == 1:
                takes.setdefault(words[0], []).append(clip)
        self._takes = {word: clips for word, clips in takes.items() if len(clips) >= _LEAST_TAKES}

    def round(self, number: int) -> tuple[str, list[Trial]]:
        random, dev = np.random.default_rng([0, number]), self._dev
        length = min(int(random.choice(_LENGTHS)), dev.most_words)
        size = round(2 * (_LARGEST_LIST / 2) ** (random.random() ** 1.5))
        inside = [dev.draw(length, random) for _ in range(min(_EACH_KIND, size))]
        if length >= 3 and random.random() < 0.6:
            sentences = [self._with_slots(excerpt, random) for excerpt in inside]
        else:
            competitors = [dev.text(length, random) for _ in range(size - len(inside))]
            sentences = [*(excerpt.text for excerpt in inside), *competitors]
        trials = [self._inside(one, inside[k - 1], random) for k, one in enumerate(inside)]
        for excerpt in inside:
            kind = random.random()
            if kind < 0.15 and len(dev.words[excerpt.clip]) > length + 6:
                around = dev.of(excerpt.clip, excerpt.first - 6, excerpt.stop + 6)
                trials.append(self._trial(dev.samples(around), (), "embedded", random))
            elif 0.15 <= kind < 0.3 and 2 <= length <= 5:
                trials += self._with_a_word_missing(excerpt, random)
            elif kind > 0.96:
                trials.append(self._trial(silence(3), (), "other", random))
            else:
                other = dev.draw(length if kind < 0.8 else int(random.integers(3, 15)), random)
                if not any(one.text in other.text for one in inside):
                    texts = (other.text,) * (other.text in sentences)
                    scene = "alone" if texts else "other"
                    trials.append(self._trial(dev.samples(other), texts, scene, random))
        return _jsgf(sentences), trials

    def command_round(self, number: int) -> tuple[str, list[Trial]]:
        """A few commands. Half the words that are said are none of them.

        The network knows the words that were recorded alone far better than a user's commands, so
        half are cut from sentences.
        """
        random, dev = np.random.default_rng([6, number]), self._dev

        def draw() -> Excerpt:
            if not self._takes or random.random() < 0.5:
                return dev.beside_a_pause(random)
            clips = self._takes[str(random.choice(sorted(self._takes)))]
            return dev.of(int(random.choice(clips)), 0, 1)

        def trial(one: Excerpt) -> Trial:
            texts, scene = ((one.text,), "command") if one.text in listed else ((), "near-miss")
            if random.random() >= _TRIMMED_SHARE:
                return self._trial(dev.samples(one), texts, scene, random)
            speech = trimmed(at_another_speed(dev.samples(one), random), random.uniform(15, 35))
            return Trial(dev.recorded(speech, random.uniform(20, 65), random), texts, scene)

        spoken = [draw() for _ in range(_COMMAND_TRIALS)]
        words = list(dict.fromkeys(excerpt.text for excerpt in spoken))
        listed = {*words[::2], *(draw().text for _ in range(_COMMANDS // 2))} - {*words[1::2]}
        while len(listed) < min(_COMMANDS, len(dev.vocabulary) - len(words)):
            listed |= {min((dev.text(1, random) for _ in range(8)), key=len)} - {*words}
        return _jsgf(sorted(listed)), list(map(trial, spoken))

    def list_round(self, number: int) -> tuple[str, list[Trial]]:
        """Lone words against a long list of names, which holds only half of them."""
        random, dev = np.random.default_rng([2, number]), self._dev
        spoken = [dev.draw(1, random) for _ in range(2 * _LIST_TRIALS)]
        words = list(dict.fromkeys(excerpt.text for excerpt in spoken))
        size = min(len(self._names), int(random.choice([500, 2000, 5000, 5000])))
        names = {self._names[k] for k in random.choice(len(self._names), size, replace=False)}
        listed = names.difference(words).union(words[::2])
        return _jsgf(sorted(listed)), [
            self._trial(dev.samples(one), (one.text,), "listed", random)
            if one.text in listed
            else self._trial(dev.samples(one), (), "unlisted", random)
            for one in spoken
        ]

    def omission_round(self, number: int) -> tuple[str, list[Trial]]:
        """Sentences with their first or last word left out, and some of them whole."""
        random, dev = np.random.default_rng([5, number]), self._dev
        excerpts = [dev.draw(int(random.choice([3, 3, 4, 6])), random) for _ in range(_EACH_KIND)]
        trials = [self._trial(dev.samples(e), (e.text,), "alone", random) for e in excerpts[:3]]
        for excerpt in excerpts:
            trials += self._with_a_word_missing(excerpt, random) if len(excerpt.words) > 1 else []
        return _jsgf([excerpt.text for excerpt in excerpts]), trials

    def idle_round(self, number: int) -> tuple[str, list[Trial]]:
        """Noise alone, against the kind of grammar that it fits best: short words in any order."""
        random = np.random.default_rng([1, number])
        words = sorted((self._dev.text(1, random) for _ in range(40)), key=len)[:12]
        noises = [Trial(self._dev.recorded(silence(12), 0, random), (), "noise") for _ in range(3)]
        return _jsgf([f"({' | '.join(words)})+"]), noises

    def _with_slots(self, excerpt: Excerpt, random: Random) -> str:
        """The sentence with competitors for its longer words, and some optional parts."""
        parts = []
        for place, word in enumerate(excerpt.words):
            competitors = [self._dev.text(1, random) for _ in range(random.integers(2, 12))]
            if random.random() < 0.2:
                parts.append(f"[{competitors.pop()}]")
            choice = f"({' | '.join([word, *competitors])}) {{slot{place}}}"
            parts.append(choice if len(word) > 3 else word)
        if len(excerpt.words) > 5 and random.random() < 0.6:
            parts[-3:] = [f"[{' '.join(parts[-3:])}]"]
        return " ".join(parts)

    def _inside(self, excerpt: Excerpt, second: Excerpt, random: Random) -> Trial:
        dev = self._dev
        texts: tuple[str, ...] = (excerpt.text,)
        scene = str(random.choice(list(_SCENES), p=list(_SCENES.values())))
        speech = at_level(dev.samples(excerpt, 0.25 if scene == "alone" else 0.08))
        pause = silence(random.uniform(0.1, 0.5))
        if scene == "talker":
            speech = np.concatenate([silence(random.uniform(1, 5)), speech, silence(2.5)])
            speech += at_level(dev.talk(excerpt, len(speech), random), -random.uniform(10, 22))
        elif scene == "after":
            talk = dev.samples(dev.by_another_speaker(excerpt, 8, random), 0.08)
            speech = np.concatenate([at_level(talk, random.uniform(-4, 2)), pause, speech])
        elif scene == "pair" and second.text != excerpt.text:
            speech = np.concatenate([speech, pause, at_level(dev.samples(second, 0.08))])
            texts += (second.text,)
        elif scene == "neighbours":
            return self._with_neighbours(excerpt, random)
        return self._trial(speech, texts, scene, random)

    def _with_neighbours(self, excerpt: Excerpt, random: Random) -> Trial:
        """A word or two of its own context stand for an opening or a "please"."""
        before, after = ((2, 0), (1, 0), (1, 0), (0, 1))[random.integers(4)]
        wider = self._dev.of(excerpt.clip, excerpt.first - before, excerpt.stop + after)
        words = self._dev.words[excerpt.clip]
        added = words[wider.first : excerpt.first] + words[excerpt.stop : wider.stop]
        classes = [self._classes.classify(word, ()) for word in added]
        unknown = sum(not kind.is_harmless for kind in classes)
        # Beside a short sentence, even one unknown word makes another request of it.
        is_kept = 3 * unknown <= len(excerpt.words) and not any(
            k.may_change_meaning for k in classes
        )
        texts = (excerpt.text,) * is_kept
        scene = "neighbours" if is_kept else "embedded"
        return self._trial(self._dev.samples(wider), texts, scene, random)

    def _with_a_word_missing(self, excerpt: Excerpt, random: Random) -> list[Trial]:
        skipped = int(random.integers(2))  # 1 drops the first word, and 0 the last
        missing = excerpt.words[skipped - 1]
        # Such words as "a" are often swallowed, and rightly accepted.
        if len(missing) < 3 or self._classes.classify(missing, ()).is_harmless:
            return []
        rest = self._dev.of(excerpt.clip, excerpt.first + skipped, excerpt.stop - 1 + skipped)
        return [self._trial(self._dev.samples(rest), (), "other", random)]

    def _trial(self, speech: Floats, texts: tuple[str, ...], scene: str, random: Random) -> Trial:
        snr_db, voice = draw_snr(random), at_another_speed(speech, random)
        longest = 2 * RATE if random.random() < 0.3 else RATE * 6 // 10
        padded = np.pad(voice, random.integers(RATE // 10, longest, 2) * (random.random() > 0.1))
        if scene == "talker":
            snr_db += 10
        elif random.random() < _BABBLE_SHARE:
            padded = np.pad(voice, random.integers(RATE, 3 * RATE, 2))
            babble = self._dev.babble(len(padded), random)
            padded = augment.in_noise(padded, babble, random.uniform(8, 20), random)
            snr_db += 15
        return Trial(self._dev.recorded(padded, snr_db, random), texts, scene)
