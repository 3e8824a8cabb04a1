"""One speaker's isolated words, split and recognised for the prosody experiment."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from streamasr.audio.files import read_audio
from streamasr.errors import ManifestError
from streamasr.language.grammar.grammar import compile_phrases
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import Recording
from streamasr.training.prosody.nbest import (
    ClipNBest,
    NBestCollector,
    in_white_noise,
    nbest_from_arrays,
    nbest_to_arrays,
)
from streamasr.training.prosody.templates import align_recordings
from streamasr.training.workspace import Workspace

TEST_WORDS, TUNING_WORDS, FOLDS = 520, 260, 3


class Fold(NamedTuple):
    """Places in the speaker's words."""

    test: range
    tune: range
    train: list[int]


def fold_of(words: int, number: int) -> Fold:
    """Each fold tests a list of its own, tunes on half of the next, and trains on what follows.

    Fold 0 is the protocol's. A speaker with too few lists tests one again, and tunes on the other
    half of the next.
    """
    lists = min(FOLDS, words // TEST_WORDS)
    first = TEST_WORDS * (number % lists)
    tuned = TEST_WORDS * ((number + 1) % lists) + TUNING_WORDS * (number // lists % 2)
    test, tune = range(first, first + TEST_WORDS), range(tuned, tuned + TUNING_WORDS)
    used = min(words, FOLDS * TEST_WORDS)
    following = ((tune.stop + step) % used for step in range(used - TUNING_WORDS))
    return Fold(test, tune, [place for place in following if place not in test])


def listed_accents(row: Recording) -> tuple[int, ...]:
    return tuple(int(accent) for accent in row.columns["accent"].split(",") if accent)


def with_reading(row: Recording) -> Recording:
    reading, accent = row.columns["reading"], row.columns["accent"]
    return replace(row, columns=row.columns | {"text": f"{reading}《{reading}{accent}》"})


def by_reading(corpus: Sequence[Recording], speaker: str) -> list[list[Recording]]:
    """The speaker's recordings of each reading, in the corpus's order."""
    found: dict[str, list[Recording]] = {}
    for row in corpus:
        if row.columns["speaker"] == speaker:
            found.setdefault(row.columns["reading"], []).append(row)
    return list(found.values())


class SpokenWords:
    def __init__(
        self, name: str, corpus: Sequence[Recording], model: Path, workspace: Workspace
    ) -> None:
        readings = by_reading(corpus, name)
        self.words = words = [rows[0] for rows in readings]
        if len(words) < 2 * TEST_WORDS:
            raise ManifestError(f"{name} has {len(words)} readings: unpack all of the corpus")
        # Minimal pairs: words with the same reading and no accent in common.
        self.pairs = [
            (row, competitor)
            for rows in readings
            for row in rows
            for competitor in rows
            if listed_accents(row) and listed_accents(competitor)
            if not {*listed_accents(row)} & {*listed_accents(competitor)}
        ]
        self._paired = {row.columns["reading"] for row, _ in self.pairs}
        self._model, self._lexicon = model, Lexicon.load(model / "lexicon")
        gaussians = b"".join(path.read_bytes() for path in sorted(model.glob("*/hmm.npz")))
        version = hashlib.sha256(gaussians).hexdigest()[:8]
        self._name, self._workspace = f"{name}-{version}", workspace

    def fold(self, number: int) -> Fold:
        """No word of a minimal pair trains, since the pairs are tested too."""
        fold, words = fold_of(len(self.words), number), self.words
        unpaired = [k for k in fold.train if words[k].columns["reading"] not in self._paired]
        return fold._replace(train=unpaired)

    def aligned(self, places: Sequence[int]) -> list[ClipNBest | None]:
        """Each word's forced alignment to the reading and accent that the corpus lists."""
        return self._by_list(places, "aligned", self._align)

    def aligned_pairs(self) -> list[ClipNBest | None]:
        return self._cached("pairs-aligned", lambda: self._align([row for row, _ in self.pairs]))

    def recognised(self, places: Sequence[int], snr_db: float | None) -> list[ClipNBest | None]:
        """Each word's n-best list, with the spellings of its list as the vocabulary."""

        def recognise(rows: Sequence[Recording]) -> list[ClipNBest | None]:
            with NBestCollector(self._model) as collector:
                grammar = collector.load(compile_phrases([row.text for row in rows], self._lexicon))
                return [
                    collector.decode(in_white_noise(read_audio(row.audio), snr_db, seed), grammar)
                    for seed, row in enumerate(rows)
                ]

        return self._by_list(places, str(snr_db or "clean"), recognise)

    def _align(self, rows: Sequence[Recording]) -> list[ClipNBest | None]:
        return align_recordings(self._model, list(map(with_reading, rows)), self._lexicon)

    def _by_list(
        self,
        places: Sequence[int],
        stage: str,
        compute: Callable[[Sequence[Recording]], list[ClipNBest | None]],
    ) -> list[ClipNBest | None]:
        """Whole lists are computed and kept, so that the folds share them."""
        lists = {
            number: self._cached(
                f"list-{number}-{stage}",
                functools.partial(compute, self.words[TEST_WORDS * number :][:TEST_WORDS]),
            )
            for number in sorted({place // TEST_WORDS for place in places})
        }
        return [lists[place // TEST_WORDS][place % TEST_WORDS] for place in places]

    def _cached(
        self, stage: str, compute: Callable[[], list[ClipNBest | None]]
    ) -> list[ClipNBest | None]:
        name = f"{self._name}-{stage}"
        arrays = self._workspace.stage(name, lambda: nbest_to_arrays(compute()))
        return nbest_from_arrays(arrays)
