"""The grammars that a recognizer has loaded, and which of them are active."""

import dataclasses
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from streamasr.engine.bank.bank import Bank, LoadedGrammar
from streamasr.engine.ordering import ACTIVE, RequestOrder
from streamasr.engine.prompt import PromptSettings
from streamasr.errors import GrammarError
from streamasr.language.grammar.grammar import Grammar
from streamasr.language.loading import GrammarSource

MOST_GRAMMARS = 256
MOST_ACTIVE = 8


@dataclass(frozen=True)
class GrammarInfo:
    """`guessed` has the pronunciations that were made up for words that no dictionary had."""

    name: str
    guessed: dict[str, list[str]]


class GrammarRegistry:
    """Thread-safe. Compiling holds no lock, so it delays neither decoding nor a switch."""

    def __init__(self, bank_for: Callable[[str], Bank]) -> None:
        """`bank_for` gives a language's."""
        self._bank_for = bank_for
        self._loaded: dict[str, LoadedGrammar] = {}
        self._unnamed: str | None = None
        self._lock = threading.Lock()
        self.order = RequestOrder()
        self.active: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._loaded)

    def get(self, name: str | None = None) -> LoadedGrammar:
        """By default, the first active one."""
        return self.get_all(None if name is None else [name])[0]

    def get_all(self, names: Sequence[str] | None = None) -> tuple[LoadedGrammar, ...]:
        with self._lock:
            return tuple(map(self._find, self.active if names is None else names))

    def put(
        self,
        name: str | None,
        grammar: Grammar,
        activate: bool,
        also: Sequence[str] = (),
        settings: PromptSettings | None = None,
        source: GrammarSource | None = None,
    ) -> GrammarInfo:
        """A grammar that is given no name takes its own, and stays until the next such one."""
        if name is not None and not (isinstance(name, str) and name):
            raise GrammarError(f"a grammar's name is {name!r}: give some text")
        given = name or grammar.name
        if given not in self._loaded and len(self._loaded) >= MOST_GRAMMARS:
            raise GrammarError(f"{MOST_GRAMMARS} grammars are loaded, the limit: unload some")
        text = source.as_request() if source else {}
        loaded = self._load(given, grammar, text)
        loaded = loaded.with_settings(settings) if settings else loaded
        with self._lock:
            active = self.together(given, also) if activate else self.active
            is_outdated = activate and not self.order.claim(ACTIVE)
            if (is_outdated and name is None) or not self.order.claim(given):
                if given in self._loaded and not is_outdated:
                    self.active = active
                return GrammarInfo(given, grammar.guessed)
            active = self.active if is_outdated else active
            if name is None and given not in self._loaded:
                if self._unnamed not in active and self.order.claim(self._unnamed):
                    self._loaded.pop(self._unnamed or "", None)
                self._unnamed = given
            elif name == self._unnamed:
                self._unnamed = None
            self._loaded[given], self.active = loaded, active
        return GrammarInfo(given, grammar.guessed)

    def update(self, original: LoadedGrammar, grammar: Grammar) -> GrammarInfo:
        """Put an edited grammar in the place of its original, unless a later request has."""
        loaded = self._load(original.name, grammar, original.source)
        with self._lock:
            if self.order.claim(original.name):
                settings = self._find(original.name).settings
                self._loaded[original.name] = loaded.with_settings(settings)
        return GrammarInfo(original.name, grammar.guessed)

    def _load(self, name: str, grammar: Grammar, source: Mapping[str, Any]) -> LoadedGrammar:
        loaded = self._bank_for(grammar.lexicon.language.code).load(name, grammar)
        return dataclasses.replace(loaded, source=source, original=loaded)

    def alias(self, name: str, loaded: LoadedGrammar, settings: PromptSettings) -> None:
        """Under another name and with other settings, without compiling it again."""
        with self._lock:
            self._loaded[name] = dataclasses.replace(loaded.with_settings(settings), name=name)

    def activate(
        self, name: str, also: Sequence[str] = (), settings: PromptSettings | None = None
    ) -> GrammarInfo:
        """Each becomes a new object, by which a stream knows to start its timeout again."""
        with self._lock:
            guessed = self._find(name).grammar.guessed
            active = self.together(name, also)
            if not self.order.claim(ACTIVE):
                return GrammarInfo(name, guessed)
            self.active = active
            for each in map(self._find, self.active):
                own = settings if settings and each.name == name else each.settings
                self._loaded[each.name] = each.with_settings(own)
        return GrammarInfo(name, guessed)

    def remove(self, name: str) -> None:
        with self._lock:
            self._find(name)
            if name in self.active:
                raise GrammarError(f"{name!r} is the active grammar: switch to another first")
            self.order.claim(name)
            del self._loaded[name]

    def together(self, name: str, also: Sequence[str]) -> tuple[str, ...]:
        """The names of an active set, once they are checked."""
        names = tuple(dict.fromkeys([name, *also]))
        if len(names) > MOST_ACTIVE:
            raise GrammarError(
                f"{len(names)} grammars cannot be active together: the limit is {MOST_ACTIVE}"
            )
        for other in names[1:]:
            self._find(other)
        return names

    def _find(self, name: str) -> LoadedGrammar:
        if (found := self._loaded.get(name)) is None:
            known = ", ".join(map(repr, self._loaded))
            raise GrammarError(f"no grammar is called {name!r}: load it, or use one of {known}")
        return found
