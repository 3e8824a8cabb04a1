"""A catalog as a grammar: a class n-gram to search, and the parser to say what a path means."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from streamasr.errors import GrammarError
from streamasr.language.catalog.class_lm import ClassLmBuilder
from streamasr.language.catalog.parser import Parse, RequestParser
from streamasr.language.catalog.phrases import PhraseIndex
from streamasr.language.catalog.request_model import load_request_model
from streamasr.language.catalog.schema import Catalog
from streamasr.language.catalog.tokens import cue_table
from streamasr.language.grammar.grammar import Grammar, Lists, RuleGrammar, compile_jsgf
from streamasr.language.grammar.semantics import Meaning, joined
from streamasr.language.lexicon.lexicon import Lexicon

_MODELS = Path(__file__).parents[2] / "models"


@dataclass(frozen=True, eq=False)
class CatalogGrammar(Grammar):
    catalog: Catalog = field(repr=False)
    index: PhraseIndex = field(repr=False)
    parser: RequestParser = field(repr=False)
    rules: dict[str, RuleGrammar] = field(repr=False)  # the built-in ones that its slots use

    def parse(self, word_ids: Sequence[int]) -> Parse:
        words = self.graph.words
        return self.parser.parse(
            tuple(words[part] for word in word_ids for part in self.graph.parts(word))
        )

    def interpret(self, word_ids: Sequence[int]) -> Meaning:
        """Any words have one, which has no items if they are no request."""
        return self.parse(word_ids).meaning

    def accepts(self, word_ids: Sequence[int]) -> bool:
        return bool(self.interpret(word_ids).items)

    def written(self, word_ids: Sequence[int]) -> str:
        language, words = self.lexicon.language, self.graph.words
        spoken = (words[part] for word in word_ids for part in self.graph.parts(word))
        return joined([language.shown(word) for word in spoken], language.separator)

    def with_lists(self, lists: Lists) -> CatalogGrammar:
        return compile_catalog(self.catalog.with_lists(lists), self.lexicon) if lists else self

    @functools.cached_property
    def slot_words(self) -> set[str]:
        spoken = {word for ways in self.index.spoken.values() for words in ways for word in words}
        return {
            word for word in spoken if self.index.key((word,)) not in self.parser.tokeniser.cues
        }


def compile_catalog(catalog: Catalog, lexicon: Lexicon) -> CatalogGrammar:
    language = lexicon.language
    if (words := language.request_words) is None:
        raise GrammarError(
            f"{catalog.origin}: the language {language.code!r} has no catalogs; use JSGF"
        )
    index = PhraseIndex(catalog, lexicon, words, cue_table(words.cues, words.key))
    rules = _builtin_rules(catalog, lexicon)
    builder = ClassLmBuilder(catalog, index, lexicon, words)
    graph = builder.graph(load_request_model(_MODELS / language.code / "requests"), rules)
    parser = RequestParser(catalog, index, language, words, rules)
    return CatalogGrammar(
        catalog.name, graph, builder.guessed, lexicon, catalog, index, parser, rules
    )


def _builtin_rules(catalog: Catalog, lexicon: Lexicon) -> dict[str, RuleGrammar]:
    """Those that the catalog's slots use, each as a grammar of its own."""
    rules = lexicon.language.builtin_rules().rules
    usable = [name for name, rule in rules.items() if rule.evaluate and name != "text"]
    for kind in catalog.kinds:
        for slot in kind.slots:
            if slot.rule and slot.rule not in usable:
                choices = ", ".join(f"<{name}>" for name in usable)
                path = ("kinds", kind.name, "slots", slot.name, "list")
                raise catalog.error(path, f"is {slot.source!r}: use a list, or one of {choices}")
    names = dict.fromkeys(slot.rule for slot in catalog.slots if slot.rule)
    return {f"<{name}>": compile_jsgf(f"public <value> = <{name}>;", lexicon) for name in names}
