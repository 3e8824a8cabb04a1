"""Decides which rule each reference means: a list, a local rule, an import or a built-in."""

import difflib
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from streamasr.errors import GrammarError
from streamasr.language.forms import parametric_rule
from streamasr.language.languages import Language
from streamasr.language.syntax.imports import BUILTIN, short_name
from streamasr.language.syntax.rules import (
    Choice,
    Expansion,
    Module,
    Place,
    Reference,
    Rule,
    RuleSet,
    Series,
    Token,
    quoted,
)


class WordList(NamedTuple):
    phrases: Choice
    values: Mapping[str, str]  # by phrase, for those that have one
    is_optional: bool = False  # the grammar need not use it


def link(
    main: Module, modules: Mapping[str, Module], lists: Mapping[str, WordList], language: Language
) -> RuleSet:
    """The grammar whose sentences are those of `main`'s public rules."""
    builtin = language.builtin_rules
    scopes = _Scopes(modules, builtin)
    start = Place(main.origin, 1, 1)
    entries = [Reference(rule.name, start) for rule in main.rules.values() if rule.public]
    if not entries:
        raise start.error("there is no public rule; write one, as in public <order> = tea;")
    uses = [(main, reference) for reference in entries]
    for module in dict.fromkeys(modules.values()):
        scopes.check_imports(module)
        uses += [(module, each) for rule in module.rules.values() for each in rule.references]

    filled = {name: _list_rule(name, entries, language) for name, entries in lists.items()}
    replacements = {}
    for name, rule in filled.items():
        if replaced := scopes.find(main, Reference(name, start)):
            replacements[replaced] = rule
        elif not (lists[name].is_optional or any(_names(each, name) for _, each in uses)):
            remedy = _suggest(name, [each.name for _, each in uses], "name one of its rules")
            raise GrammarError(f"{main.origin}: no rule for the list {quoted(name)}; {remedy}")

    def entries_of(module: Module, reference: Reference) -> dict[str, str]:
        name = reference.name.partition(":")[2]
        rule = filled.get(name) or scopes.find(module, Reference(name, reference.place))
        phrases = _plain_phrases(rule.body) if rule else None
        if phrases is None:
            raise reference.place.error(
                f"<{reference.name}> needs a list called {quoted(name)}, or a rule of plain phrases"
            )
        values = lists[name].values if name in lists else {}
        by_words = {" ".join(phrase.split()): value for phrase, value in values.items()}
        return {phrase: by_words.get(phrase, phrase) for phrase in phrases}

    targets = {}
    for module, reference in uses:
        found = scopes.find(module, reference) or filled.get(reference.name)
        if not found and language.form_words:
            entries_in = functools.partial(entries_of, module, reference)
            found = parametric_rule(reference, language.form_words, entries_in, builtin)
        found = found or scopes.find_builtin(module, reference)
        targets[reference] = replacements.get(found, found)
    if any(rule.is_builtin for rule in targets.values()):
        builtin_rules = builtin().rules
        targets |= {
            each: builtin_rules[each.name]
            for rule in builtin_rules.values()
            for each in rule.references
        }
    return RuleSet(main.origin, Choice.even(entries), targets)


def _names(reference: Reference, name: str) -> bool:
    return reference.name in (name, f"spelling:{name}")


def _list_rule(name: str, entries: WordList, language: Language) -> Rule:
    values: dict[str, str] = {}
    for phrase, value in entries.values.items():
        values.setdefault("".join(language.shown(phrase).split()), value)
    entry = (lambda words: values.get("".join("".join(words).split()))) if values else None
    return Rule(short_name(name), entries.phrases, entry=entry)


def _plain_phrases(item: Expansion) -> list[str] | None:
    """None unless it is a phrase, or a choice of them."""
    phrases = []
    for option in item.options if isinstance(item, Choice) else [item]:
        parts = option.items if isinstance(option, Series) else [option]
        words = [part.text for part in parts if isinstance(part, Token)]
        if len(words) < len(parts):
            return None
        phrases.append(" ".join(words))
    return phrases


class _Scopes:
    def __init__(self, modules: Mapping[str, Module], builtin: Callable[[], Module]) -> None:
        self._modules = modules
        self._builtin = builtin
        self._imported: dict[Module, dict[str, set[Rule]]] = {}

    def check_imports(self, module: Module) -> None:
        """Note what the module imports, under both its short and its qualified names."""
        visible = self._imported[module] = {}
        for reference in {each.name: each for each in module.imports}.values():
            grammar, _, wanted = reference.name.rpartition(".")
            source = module if grammar == module.name else self._module(grammar)
            names = _public_names(source) if wanted == "*" else [wanted]
            for name in names:
                rule = _public_rule(source, name, reference)
                for alias in (name, f"{short_name(grammar)}.{name}"):
                    visible.setdefault(alias, set()).add(rule)

    def find(self, module: Module, reference: Reference) -> Rule | None:
        if reference.name in module.rules:  # a name in Rhasspy's templates may hold dots
            return module.rules[reference.name]
        grammar, _, name = reference.name.rpartition(".")
        if grammar in ("", module.name, short_name(module.name)) and name in module.rules:
            return module.rules[name]
        imported = self._imported[module].get(reference.name, set())
        # A newer built-in rule must not clash with a rule that a grammar has always imported.
        imported = {rule for rule in imported if not rule.is_builtin} or imported
        if len(imported) > 1:
            raise reference.place.error(
                f"<{reference.name}> is imported from two grammars; write <grammar.{name}>"
            )
        if imported:
            return next(iter(imported))
        if grammar == BUILTIN or grammar in self._modules:
            return _public_rule(self._module(grammar), name, reference)
        return None

    def find_builtin(self, module: Module, reference: Reference) -> Rule:
        """The last resort for a name that the grammar does not define."""
        builtins = _public_names(self._builtin())
        if reference.name in builtins:
            return self._builtin().rules[reference.name]
        known = [*module.rules, *self._imported[module], *builtins, "NULL", "VOID"]
        remedy = _suggest(reference.name, known, "define it, import it or give it as a list")
        raise reference.place.error(f"<{reference.name}> is not defined; {remedy}")

    def _module(self, name: str) -> Module:
        return self._builtin() if name == BUILTIN else self._modules[name]


def _public_names(module: Module) -> list[str]:
    return [rule.name for rule in module.rules.values() if rule.public]


def _public_rule(module: Module, name: str, reference: Reference) -> Rule:
    rule = module.rules.get(name)
    if rule is None:
        remedy = _suggest(name, _public_names(module), "check the name")
        raise reference.place.error(f"{module.origin} has no rule <{name}>; {remedy}")
    if not rule.public:
        raise reference.place.error(f"<{name}> is private to {module.origin}; make it public")
    return rule


def _suggest(name: str, known: Iterable[str], otherwise: str) -> str:
    by_lower_case = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower()[:80], by_lower_case, 1, 0.75)
    return f"did you mean <{by_lower_case[close[0]]}>?" if close else otherwise
