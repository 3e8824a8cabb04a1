"""Word error rate (WER) and sentence accuracy, and the grammars to measure them with."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from streamasr.evaluation.meaning import COLUMNS, differences, read_expected
from streamasr.events import Event, Final
from streamasr.language.languages import Language
from streamasr.manifest import Recording


@dataclass(frozen=True)
class Scored:
    """One recording's reference words (`said`) and recognised words (`heard`)."""

    recording: Recording
    said: list[str]
    heard: list[str]  # from all its final results, so a rejection deletes every word
    meaning: dict[str, Any] | None = None  # of those results together, if there were any

    @property
    def outcome(self) -> str:
        """A row with a meaning is judged by that. An empty row is no request."""
        expected = expected_meaning(self.recording)
        if self.meaning is None:
            is_request = expected.get("items") != [] if expected else bool(self.said)
            return "rejected" if is_request else "right"
        is_right = not differences(expected, self.meaning) if expected else self.said == self.heard
        return "right" if is_right else "wrong"

    @property
    def errors(self) -> int:
        return edit_distance(self.said, self.heard)


def edit_distance(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    row = list(range(len(hypothesis) + 1))
    for word in reference:
        above, row = row, [row[0] + 1]
        for k, other in enumerate(hypothesis):
            row.append(min(above[k] + (word != other), above[k + 1] + 1, row[k] + 1))
    return row[-1]


def _spoken(text: str, language: Language) -> list[str]:
    return language.transcript_words(text, lambda _: ())


def _words(text: str, language: Language) -> list[str]:
    return [language.shown(word) for word in _spoken(text, language)]


def sentence_list(recordings: Sequence[Recording], language: Language) -> list[str]:
    """The distinct transcripts, as the phrases of a grammar.

    In a language without spaces a text is kept whole, since its word boundaries are only a guess.
    """
    texts = (row.text for row in recordings)
    if language.separator:
        texts = (language.separator.join(_words(text, language)) for text in texts)
    return sorted(set(texts) - {""})


def word_loop(recordings: Sequence[Recording], language: Language) -> str:
    """JSGF for any sequence of the recordings' words, all equally likely."""
    words = sorted({word for row in recordings for word in _spoken(row.text, language)})
    return f"#JSGF V1.0;\npublic <words> = ({' | '.join(words)})+;"


def score(events: Iterable[Event], recording: Recording, language: Language) -> Scored:
    finals = [event for event in events if isinstance(event, Final)]
    scored = score_texts([final.text for final in finals], recording, language)
    meaning = {
        "intent": finals[0].intent if finals else None,
        "slots": {name: text for final in finals for name, text in final.slots.items()},
        "values": {name: value for final in finals for name, value in final.values.items()},
        "items": [dataclasses.asdict(item) for final in finals for item in final.items],
    }
    return dataclasses.replace(scored, meaning=meaning if finals else None)


def score_texts(texts: Iterable[str], recording: Recording, language: Language) -> Scored:
    hypothesis = [word for text in texts for word in _words(text, language)]
    said = _words(language.shown(recording.text), language)
    return Scored(recording, said, hypothesis, dict.fromkeys(COLUMNS) if hypothesis else None)


def expected_meaning(recording: Recording) -> dict[str, Any]:
    return read_expected(recording.columns, recording.row)


def describe_error(scored: Scored) -> dict[str, Any]:
    found = {"said": " ".join(scored.said), "heard": " ".join(scored.heard)}
    found |= {"outcome": scored.outcome, "row": scored.recording.row}
    expected = expected_meaning(scored.recording)
    names = differences(expected, scored.meaning) if scored.meaning else []
    return found | {f"found_{name}": (scored.meaning or {})[name] for name in names}


def summarise(scored: Sequence[Scored]) -> dict[str, float]:
    """The outcomes (`right`, `wrong`, `rejected`) and WER (`word_errors`), as percentages.

    `interval` is the half-width of Wilson's 95% interval for `right`.
    """
    count, z = len(scored), 1.96
    outcomes = Counter(clip.outcome for clip in scored)
    right = outcomes["right"] / count
    interval = (
        z * math.sqrt(right * (1 - right) / count + (z / 2 / count) ** 2) / (1 + z * z / count)
    )
    words = sum(len(clip.said) for clip in scored)
    return {
        "clips": count,
        "right": round(100 * right, 2),
        "interval": round(100 * interval, 2),
        "wrong": round(100 * outcomes["wrong"] / count, 2),
        "rejected": round(100 * outcomes["rejected"] / count, 2),
        "unanswered": round(100 * sum(not clip.heard for clip in scored) / count, 2),
        "words": words,
        "word_errors": round(
            100 * sum(c.errors for c in scored if "text" in c.recording.columns) / max(1, words), 2
        ),
    }
