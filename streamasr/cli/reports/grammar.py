"""The report of `streamasr grammar check`, as an object and as lines."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from streamasr.cli.parse import describe_parse
from streamasr.language.catalog import review as catalog_review
from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.language.grammar.grammar import Grammar, RuleGrammar
from streamasr.language.grammar.review import (
    readings_of,
    sample_sentences,
    sound_alikes,
    token_readings,
)
from streamasr.language.parsing import parse_text
from streamasr.language.wake import short_phrases

_SHOWN = 40  # lines of each section; the JSON has them all


def grammar_report(grammar: Grammar, samples: int, wake: Sequence[str]) -> dict[str, Any]:
    if isinstance(grammar, CatalogGrammar):
        own = _catalog_report(grammar, samples)
    else:
        assert isinstance(grammar, RuleGrammar)
        own = _rules_report(grammar, samples)
    short = short_phrases(wake, grammar.lexicon)
    return {"name": grammar.name, "guessed": grammar.guessed, **own, "short_wake_phrases": short}


def _rules_report(grammar: RuleGrammar, samples: int) -> dict[str, Any]:
    return {
        "words": len(grammar.graph.words),
        "nodes": len(grammar.graph.final_cost),
        "arcs": len(grammar.graph.arc_word),
        "readings": token_readings(grammar),
        "samples": [
            {"text": each.text, "intent": each.intent, "slots": each.slots, "values": each.values}
            for each in sample_sentences(grammar, samples)
        ],
        "sound_alike": [pair._asdict() for pair in sound_alikes(grammar)],
    }


def _catalog_report(grammar: CatalogGrammar, samples: int) -> dict[str, Any]:
    catalog, orders = grammar.catalog, catalog_review.sample_orders(grammar, samples)
    texts = [text for values in catalog.lists.values() for ways in values.values() for text in ways]
    return {
        "kinds": len(catalog.kinds),
        "values": sum(map(len, catalog.lists.values())),
        "phrases": len(texts),
        "readings": readings_of([word for text in texts for word in text.split()], grammar.lexicon),
        "samples": [{"text": text, **parse_text(grammar, text).to_dict()} for text in orders],
        "sound_alike": [pair._asdict() for pair in catalog_review.sound_alikes(grammar)],
        "shared_names": catalog_review.shared_names(grammar),
        "unused_lists": sorted(catalog.lists.keys() - {slot.source for slot in catalog.slots}),
    }


def report_lines(report: dict[str, Any]) -> Iterator[str]:
    sizes = ("kinds", "values", "phrases") if "kinds" in report else ("words", "nodes", "arcs")
    yield f"{report['name']}: " + ", ".join(f"{report[size]} {size}" for size in sizes)
    prons = report["readings"] or report["guessed"]
    title = "Readings and accents" if report["readings"] else "Guessed pronunciations"
    yield from _section(
        f"{title} (correct them with --lexicon)",
        [f"{word}  {' | '.join(each)}" for word, each in prons.items()],
    )
    samples = [_sample_line(sample) for sample in report["samples"]]
    yield from _section("Sample sentences", samples, len(samples))
    closeness = ("the same sound", "one phone apart")
    yield from _section(
        "Phrases that sound alike",
        [
            f"{pair['first']} / {pair['second']}  ({closeness[pair['distance']]})"
            for pair in report["sound_alike"]
        ],
    )
    if shared := report.get("shared_names"):
        lines = [f"{name}  ({', '.join(values)})" for name, values in shared.items()]
        yield from _section("Names of several values (the first value has each)", lines)
    if unused := report.get("unused_lists"):
        yield from _section("Lists that no slot uses", unused)
    if short := report["short_wake_phrases"]:
        yield from _section(
            "Wake phrases that are too short to be safe (use three syllables or more)",
            [f"{phrase}  ({phones} phones)" for phrase, phones in short.items()],
        )


def _sample_line(sample: dict[str, Any]) -> str:
    if "items" in sample:
        return f"{sample['text']}  -> {describe_parse(sample)}"
    if sample["intent"] is None:
        return str(sample["text"])
    shown = (
        f"{name}={json.dumps(value, ensure_ascii=False)}"
        for name, value in (sample["slots"] | sample["values"]).items()
    )
    return " ".join([f"{sample['text']}  ->", sample["intent"], *shown])


def _section(title: str, lines: Sequence[str], shown: int = _SHOWN) -> Iterator[str]:
    yield f"\n{title}"
    for line in lines[:shown] or ["none"]:
        yield f"  {line}"
    if len(lines) > shown:
        yield f"  and {len(lines) - shown:,} more; --json lists them all"
