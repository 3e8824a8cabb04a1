"""Compiles JSGF and phrase lists to a word graph, and tells what a path through it means."""

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from streamasr.errors import GrammarError
from streamasr.language.entries import Entry, SharedList, phrases_and_values
from streamasr.language.grammar.expander import expand
from streamasr.language.grammar.fsa_ops import Acceptor, TooLargeError, reduce_nfa
from streamasr.language.grammar.linking import WordList, link
from streamasr.language.grammar.nfa import Path as Marks
from streamasr.language.grammar.nfa import TaggedNfa, Written
from streamasr.language.grammar.semantics import Meaning, meaning_of, text_of
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.limits import MAX_FREE_TEXTS
from streamasr.language.syntax.formats import has_rules, parse_rules
from streamasr.language.syntax.imports import read_grammar
from streamasr.language.syntax.phrases import parse_phrases, phrase_lines
from streamasr.language.syntax.rules import (
    FREE_WORD,
    Module,
    RuleSet,
    Token,
    free_text,
    quoted,
)
from streamasr.language.word_classes import WordClass
from streamasr.language.word_graph import Accent, FreeText, Pronunciation, WordGraph

Lists = Mapping[str, Sequence[Entry]]


@dataclass(frozen=True)
class _Source:
    """Parsed JSGF, kept so that new lists need neither the disk nor the parser."""

    main: Module
    modules: Mapping[str, Module]
    lists: Mapping[str, WordList] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Grammar(ABC):
    """`graph` holds spoken words; `guessed` those of them that no dictionary had."""

    name: str
    graph: WordGraph = field(repr=False)
    guessed: dict[str, list[str]] = field(repr=False)
    lexicon: Lexicon = field(repr=False)

    @property
    def is_dictation(self) -> bool:
        return False

    @abstractmethod
    def interpret(self, word_ids: Sequence[int]) -> Meaning:
        """The meaning of a whole sentence of the graph. Anything else is a `ValueError`."""

    @abstractmethod
    def accepts(self, word_ids: Sequence[int]) -> bool:
        """Whether the words are a whole request."""

    @abstractmethod
    def written(self, word_ids: Sequence[int]) -> str:
        """The text of the start of a sentence."""

    @abstractmethod
    def with_lists(self, lists: Lists) -> Grammar:
        """This grammar with each named rule replaced by a list. Earlier lists stay."""

    @property
    @abstractmethod
    def slot_words(self) -> Collection[str]:
        """The spoken words that fill a slot anywhere."""

    def word_class(self, spoken: str) -> WordClass:
        """What a spoken word would mean, if it were said outside a sentence of this grammar."""
        return self.lexicon.language.word_classes.classify(spoken, self.slot_words)

    def accent(self, word_id: int) -> Accent | None:
        """A spoken word's pitch accent, in a language that has one."""
        return self.lexicon.language.accent(self.graph.words[word_id])


@dataclass(frozen=True, eq=False)
class RuleGrammar(Grammar):
    """JSGF, a phrase list or dictation."""

    rules: RuleSet = field(repr=False)
    _nfa: TaggedNfa = field(repr=False)
    _source: _Source | None = field(repr=False)

    @property
    def is_dictation(self) -> bool:
        return self.graph.free is not None and self.graph.free.is_all

    def interpret(self, word_ids: Sequence[int], typed: Sequence[str] = ()) -> Meaning:
        """`typed` has a text for each word, for free text that the vocabulary may lack."""
        return meaning_of(self._marks(word_ids, True, typed))

    def accepts(self, word_ids: Sequence[int]) -> bool:
        try:
            self._marks(word_ids, complete=True)
        except ValueError:
            return False
        return True

    def written(self, word_ids: Sequence[int]) -> str:
        """A token that is half said is shown as spoken."""
        words = [self.graph.words[word] for word in word_ids]
        path = self._marks(word_ids, complete=False)
        tokens = [(mark, end) for mark, end in path if isinstance(mark, Written)]
        covered = tokens[-1][1] if tokens else 0
        language = self.lexicon.language
        rest = [Written(language.shown(word), 1, 0, language.separator) for word in words[covered:]]
        return text_of([*(mark for mark, _ in tokens), *rest])

    def _marks(self, word_ids: Sequence[int], complete: bool, given: Sequence[str] = ()) -> Marks:
        words, shown = self.graph.words, self.lexicon.language.shown
        on_arcs = [words[self.graph.on_arcs(word)] for word in word_ids]
        spoken = given or [words[word] for word in word_ids]
        return [
            (mark._replace(text=shown(spoken[end - 1])), end)
            if isinstance(mark, Written) and mark.text == FREE_WORD
            else (mark, end)
            for mark, end in self._nfa.best_path(on_arcs, complete=complete)
        ]

    @functools.cached_property
    def slot_words(self) -> set[str]:
        return self._nfa.slot_words()

    def with_lists(self, lists: Lists) -> RuleGrammar:
        if self._source:
            return _compile_source(self._source, self.lexicon, lists)
        if not all(isinstance(entries, SharedList) for entries in lists.values()):
            raise GrammarError(f"{self.name}: a phrase list has no rules to fill; use JSGF")
        return self


def compile_file(path: Path | str, lexicon: Lexicon, lists: Lists | None = None) -> RuleGrammar:
    """Compile a JSGF file, or a text file with a phrase on each line."""
    path = Path(path)
    text = read_grammar(path)
    if has_rules(text, path):
        return _compile_source(_Source(*parse_rules(text, path)), lexicon, lists)
    phrases = phrase_lines(text, str(path))
    return _compile_phrases(phrases, lexicon, path.stem, str(path)).with_lists(lists or {})


def compile_jsgf(text: str, lexicon: Lexicon, lists: Lists | None = None) -> RuleGrammar:
    """Compile JSGF text. It may import the built-in rules, but no file."""
    if not isinstance(text, str):
        raise GrammarError(f"jsgf: expected the grammar's text, not {type(text).__name__}")
    return _compile_source(_Source(*parse_rules(text)), lexicon, lists)


def compile_phrases(phrases: Sequence[str], lexicon: Lexicon) -> RuleGrammar:
    """Compile a grammar whose sentences are just these phrases."""
    return _compile_phrases(phrases, lexicon, "phrases", "phrases")


def compile_dictation(lexicon: Lexicon) -> RuleGrammar:
    """Compile the grammar of any words at all."""
    return _compile("dictation", RuleSet("dictation", free_text("").body, {}), lexicon, None)


def read_list(path: Path) -> list[str]:
    """A word list for `with_lists`, from a file with an entry on each line."""
    return phrase_lines(read_grammar(path), str(path))


def _compile_phrases(
    phrases: Sequence[str], lexicon: Lexicon, name: str, origin: str
) -> RuleGrammar:
    choice = parse_phrases(phrases, origin)
    if not choice.options:
        raise GrammarError(f"{origin}: there are no phrases; give at least one")
    return _compile(name, RuleSet(origin, choice, {}), lexicon, None)


def _compile_source(source: _Source, lexicon: Lexicon, lists: Lists | None) -> RuleGrammar:
    lists = {} if lists is None else lists
    if not isinstance(lists, Mapping) or not all(isinstance(name, str) for name in lists):
        raise GrammarError('lists: expected rule names with lists, as in {"item": ["tea"]}')
    parsed = {}
    for name, entries in lists.items():
        phrases, values = phrases_and_values(entries, origin := f"list {quoted(name)}")
        is_shared = isinstance(entries, SharedList)
        parsed[name.strip("<>")] = WordList(parse_phrases(phrases, origin), values, is_shared)
    source = dataclasses.replace(source, lists={**source.lists, **parsed})
    rules = link(source.main, source.modules, source.lists, lexicon.language)
    return _compile(source.main.name, rules, lexicon, source)


def _compile(name: str, rules: RuleSet, lexicon: Lexicon, source: _Source | None) -> RuleGrammar:
    nfa, first_use = expand(rules, lexicon)
    try:
        acceptor = reduce_nfa(nfa)
    except TooLargeError:
        raise GrammarError(
            f"{rules.origin}: too many optional parts in a row; require some, or split the grammar"
        ) from None
    if not acceptor[0].arcs:
        raise GrammarError(
            f"{rules.origin}: no sentence can be spoken; fill its empty lists and <VOID> rules"
        )
    used = {word for node in acceptor for word, _, _ in node.arcs}
    pronunciations: dict[str, tuple[Pronunciation, ...]] = {}
    guessed = {}
    for word, token in first_use.items():
        if word in used and word == FREE_WORD:
            pronunciations[word] = ()
        elif word in used:
            known = lexicon.look_up(word)
            pronunciations[word] = known or _guess(word, token, lexicon)
            if not known:
                guessed[word] = [" ".join(phones) for phones in pronunciations[word]]
    graph = _word_graph(acceptor, lexicon.with_accents(pronunciations))
    if FREE_WORD in used:
        graph = _with_free_text(graph, lexicon, rules.origin)
    return RuleGrammar(name, graph, guessed, lexicon, rules, nfa, source)


def _with_free_text(graph: WordGraph, lexicon: Lexicon, origin: str) -> WordGraph:
    placeholder = graph.words.index(FREE_WORD)
    if len(np.unique(graph.arc_target[graph.arc_word == placeholder])) > MAX_FREE_TEXTS:
        raise GrammarError(
            f"{origin}: <text> stands before more than {MAX_FREE_TEXTS} different endings; use it"
            " in fewer places, or split the grammar"
        )
    vocabulary = lexicon.vocabulary()
    return dataclasses.replace(
        graph,
        words=graph.words + vocabulary.ngrams.words,
        pronunciations=graph.pronunciations + vocabulary.pronunciations,
        free=FreeText(placeholder, len(graph.words), vocabulary, len(graph.words) == 1),
    )


def _guess(word: str, token: Token, lexicon: Lexicon) -> tuple[Pronunciation, ...]:
    if guesses := lexicon.guess(word):
        return guesses
    raise token.place.error(
        f"cannot pronounce {quoted(token.text)}; write it in words, or add it to a lexicon"
    )


def _word_graph(
    acceptor: Acceptor, pronunciations: Mapping[str, tuple[Pronunciation, ...]]
) -> WordGraph:
    ids = {word: number for number, word in enumerate(pronunciations)}
    arcs = [
        (source, target, ids[word], cost)
        for source, node in enumerate(acceptor)
        for word, cost, target in node.arcs
    ]
    sources, targets, words, costs = zip(*arcs, strict=True)
    return WordGraph(
        words=tuple(pronunciations),
        pronunciations=tuple(pronunciations.values()),
        arc_source=np.array(sources, np.int32),
        arc_target=np.array(targets, np.int32),
        arc_word=np.array(words, np.int32),
        arc_cost=np.array(costs, np.float32),
        final_cost=np.array([node.final_cost for node in acceptor], np.float32),
    )
