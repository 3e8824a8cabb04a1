"""Real requests, with class tokens in place of the things that were asked for."""

import csv
import itertools
import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from streamasr.language.catalog.request_model import ITEM, ITEMS, MANY, MARKED, OPTION
from streamasr.language.lexicon.lexicon import Lexicon

_MULTIDOGO_CLASSES = {
    "food_item": ITEM,
    "drink_item": ITEM,
    "ingredient": MANY,
    "excluded_ingredient": MANY,
    "size": OPTION,
    "seat_type": OPTION,
    "arrival_city": MARKED,
    "departure_city": MARKED,
}
_MULTIDOGO_WORDS = {"O", "quantity", "number_of_passengers", "start_date", "departure_time"}
_MOST_REPEATS = 20  # of one sentence, or "yes" would be most of the text
_FEWEST_USES = 4  # of a name in Taskmaster's API calls


class RequestCorpora:
    """Reads the training files anywhere under a folder. `things` counts the words replaced."""

    def __init__(self, folder: Path, lexicon: Lexicon) -> None:
        self._folder, self._lexicon = folder, lexicon
        self.things = Counter[str]()

    def sentences(self) -> list[list[str]]:
        found = Counter(
            map(tuple, itertools.chain(self._multidogo(), self._taskmaster(), self._bookings()))
        )
        return [
            list(words) for words, n in found.items() if words for _ in range(min(n, _MOST_REPEATS))
        ]

    def _words(self, text: str) -> list[str]:
        return [word.rstrip(".") for word in self._lexicon.transcript_words(text)]

    def _token(self, token: str, words: list[str]) -> str:
        self.things.update(words)
        return ITEMS if token == ITEM and words[-1].endswith("s") else token

    def _multidogo(self) -> Iterator[list[str]]:
        for path in sorted(self._folder.glob("**/splits_annotated_at_turn_level/*/train.tsv")):
            with path.open(encoding="utf-8", newline="") as file:
                rows = list(csv.DictReader(file, delimiter="\t"))
            for row in rows:
                texts, labels = row["utterance"].split(), row["slot-labels"].split()
                is_known = set(labels) <= _MULTIDOGO_WORDS | _MULTIDOGO_CLASSES.keys()
                if (
                    is_known
                    and len(texts) == len(labels)
                    and re.search("order|book", row["intent"])
                ):
                    yield list(self._labelled(texts, labels))

    def _labelled(self, texts: list[str], labels: list[str]) -> Iterator[str]:
        for label, run in itertools.groupby(zip(texts, labels, strict=True), lambda pair: pair[1]):
            words, token = (
                self._words(" ".join(text for text, _ in run)),
                _MULTIDOGO_CLASSES.get(label),
            )
            if token and words:
                # The labels do not part the ingredients of a list, which have one word or two.
                yield from [self._token(token, words)] * (
                    -(-2 * len(words) // 3) if token == MANY and len(words) > 2 else 1
                )
            else:
                yield from words

    def _taskmaster(self) -> Iterator[list[str]]:
        paths = sorted(self._folder.glob("**/TM-4-2024/data/data_*.json"))
        turns = [
            turn
            for path in paths
            for talk in json.loads(path.read_bytes())
            for turn in talk["utterances"]
        ]
        calls = " ".join(
            note["value"] or "" for turn in turns for note in turn.get("annotations", ())
        )
        names: dict[tuple[str, ...], str] = {}
        for field, token in (("option", MANY), ("menu_item_name", ITEM)):
            uses = Counter(
                name.strip().lower() for name in re.findall(f'"{field}": ?"([^"]*)"', calls)
            )
            for name in (name for name, n in uses.items() if n >= _FEWEST_USES):
                words = tuple(self._words(name))
                if words and not {"of", "go", "here", "add", "togo"} & set(words):
                    is_option = token == MANY and len(words) == 1
                    names[words] = names[(*words[:-1], f"{words[-1]}s")] = (
                        OPTION if is_option else token
                    )
                    if token == MANY and len(words) > 1 and words[-1] != "milk":
                        names.setdefault(words[:-1], MANY)
        for turn in turns:
            for text in (
                re.split(r"(?<=[.?!])\s", turn["text"]) if turn["speaker"] == "user" else ()
            ):
                yield list(self._replaced(self._words(text), names))

    def _replaced(self, words: list[str], names: dict[tuple[str, ...], str]) -> Iterator[str]:
        while words:
            size = next(
                (n for n in (4, 3, 2, 1) if n <= len(words) and tuple(words[:n]) in names), 0
            )
            yield self._token(names[tuple(words[:size])], words[:size]) if size else words[0]
            words = words[size or 1 :]

    def _bookings(self) -> Iterator[list[str]]:
        """Table bookings show how dates and times are said. One in four is enough of them."""
        for path in self._folder.glob("**/restaurant8k/train_0.json"):
            for turn in json.loads(path.read_bytes())[::4]:
                slots = {label["slot"] for label in turn.get("labels", ())}
                if slots and slots <= {"date", "time", "people"}:
                    yield self._words(turn["userInput"]["text"])
