"""What a typed sentence means in a grammar or a catalog."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.language.grammar.grammar import Grammar, RuleGrammar
from streamasr.language.grammar.matching import GraphMatcher
from streamasr.language.grammar.semantics import Meaning, TagNode, joined
from streamasr.language.grammar.text_search import Step, TextSearch
from streamasr.language.typed import BREAK, typed_readings
from streamasr.language.word_classes import WordClass

_MOST_UNKNOWN = 3  # words that a sentence may skip, as in speech


class TextParse(NamedTuple):
    meaning: Meaning | None  # None if the text is no request
    skipped: list[str]

    def to_dict(self) -> dict[str, Any]:
        """As in a `final`, without times and confidences."""
        meaning = self.meaning or Meaning("", (), None, {}, {}, ())
        return {
            "matched": self.meaning is not None,
            "intent": meaning.intent,
            "slots": meaning.slots,
            "values": meaning.values,
            "tags": [_tag(node) for node in meaning.tags],
            "items": [dataclasses.asdict(item) for item in meaning.items],
            "skipped": [{"start": None, "end": None, "text": text} for text in self.skipped],
        }


def _tag(node: TagNode) -> dict[str, Any]:
    unmeasured = dict.fromkeys(("start", "end", "confidence"))
    named = {"name": node.name, "value": node.value, "text": node.text}
    return named | unmeasured | {"tags": [_tag(inner) for inner in node.tags]}


def parse_text(grammar: Grammar, text: str) -> TextParse:
    if isinstance(grammar, CatalogGrammar):
        return _parse_request(grammar, text)
    assert isinstance(grammar, RuleGrammar)
    paths: list[tuple[int, int, tuple[str, ...], list[Step]]] = []
    for words in typed_readings(text, grammar.lexicon):
        if steps := _search(grammar).best_path(_keys(grammar, words)):
            paths.append((sum(step.word < 0 for step in steps), len(paths), words, steps))
            if not paths[-1][0]:
                break
    if not paths:
        return TextParse(None, [text.strip()] if text.strip() else [])
    return _parse_sentence(grammar, *min(paths)[2:])


def stopping_place(grammar: RuleGrammar, text: str) -> tuple[str, list[str]]:
    """The longest start of a text that a sentence has, and the words that could follow it."""
    readings = typed_readings(text, grammar.lexicon)
    found = [(_search(grammar).longest_prefix(_keys(grammar, w)), w) for w in readings]
    (length, following), words = max(found, key=lambda pair: pair[0][0])
    shown = grammar.lexicon.language.shown
    return _text(grammar, words[:length]), sorted(
        {shown(grammar.graph.words[w]) for w in following}
    )


@functools.lru_cache(8)
def _search(grammar: RuleGrammar) -> TextSearch:
    words = grammar.lexicon.language.request_words
    return TextSearch(grammar.graph, GraphMatcher(grammar.graph, words.key if words else str))


def _keys(grammar: Grammar, words: Sequence[str]) -> list[str]:
    language = grammar.lexicon.language.request_words
    return [language.key(word) if language else word.strip(BREAK) for word in words]


def _text(grammar: Grammar, words: Sequence[str]) -> str:
    said = ["a" if word == "a." else word for word in words if word != BREAK]
    return joined(said, grammar.lexicon.language.separator)


def _parse_request(grammar: CatalogGrammar, text: str) -> TextParse:
    """A later reading counts only if it leaves fewer words unknown, as "Dr" may be "drive"."""
    readings = itertools.islice(typed_readings(text, grammar.lexicon), 8)
    words = min(readings, key=lambda words: grammar.parser.parse(words).unknown)
    meaning = grammar.parser.parse(words).meaning
    skipped = [_text(grammar, words[first:after]) for first, after in meaning.skipped]
    return TextParse(meaning if meaning.items else None, list(filter(None, skipped)))


def _parse_sentence(grammar: RuleGrammar, words: Sequence[str], steps: Sequence[Step]) -> TextParse:
    taken = [step for step in steps if step.word >= 0]
    meaning = grammar.interpret(
        [step.word for step in taken], [words[step.piece] for step in taken]
    )
    runs = [
        _text(grammar, [words[step.piece] for step in run])
        for is_skipped, run in itertools.groupby(steps, lambda step: step.word < 0)
        if is_skipped
    ]
    skipped = [word for run in runs for word in grammar.lexicon.transcript_words(run)]
    classes = [grammar.word_class(word) for word in skipped]
    if steps[0].word < 0 and classes[:1] == [WordClass.APOLOGY]:
        classes.pop(0)
    unknown = sum(not kind.is_harmless for kind in classes)
    is_refused = unknown > min(_MOST_UNKNOWN, len(taken)) or any(
        k.may_change_meaning for k in classes
    )
    return TextParse(None if is_refused else meaning, runs)
