"""The control commands as methods, written once for the blocking and the async client."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

Entries = Iterable[str | Mapping[str, Any]]
Lists = Mapping[str, Entries]


def _settings(*values: object) -> dict[str, object]:
    return dict(zip(("language", "sensitivity", "timeout", "endpoint"), values, strict=True))


class Calls[Reply](ABC):
    """Each method gives the daemon's reply, and raises `DaemonError` when it is a refusal.

    `source` names one of the daemon's inputs.
    """

    @abstractmethod
    def request(self, command: str, **fields: Any) -> Reply:
        """Send any control command."""

    def status(self, source: str | None = None) -> Reply:
        return self.request("status", source=source)

    def set_grammar(
        self,
        name: str | None = None,
        *,
        jsgf: str | None = None,
        phrases: Iterable[str] | None = None,
        lists: Lists | None = None,
        lexicon: Mapping[str, str] | None = None,
        catalog: Mapping[str, Any] | None = None,
        also: Iterable[str] | None = None,
        language: str | None = None,
        sensitivity: float | None = None,
        timeout: float | None = None,
        endpoint: Mapping[str, float] | None = None,
    ) -> Reply:
        """Switch to a loaded grammar by name, or load one and switch to it.

        `also` names loaded grammars that are active beside it.
        """
        source = {"jsgf": jsgf, "phrases": phrases, "catalog": catalog}
        own = _settings(language, sensitivity, timeout, endpoint)
        return self.request(
            "set_grammar", name=name, **source, **own, lists=lists, lexicon=lexicon, also=also
        )

    def load_grammar(
        self,
        name: str,
        *,
        jsgf: str | None = None,
        phrases: Iterable[str] | None = None,
        lists: Lists | None = None,
        lexicon: Mapping[str, str] | None = None,
        catalog: Mapping[str, Any] | None = None,
        language: str | None = None,
        sensitivity: float | None = None,
        timeout: float | None = None,
        endpoint: Mapping[str, float] | None = None,
    ) -> Reply:
        """Compile a grammar ahead, so that `set_grammar(name)` is immediate."""
        source = {"jsgf": jsgf, "phrases": phrases, "catalog": catalog}
        own = _settings(language, sensitivity, timeout, endpoint)
        return self.request(
            "load_grammar", name=name, **source, **own, lists=lists, lexicon=lexicon
        )

    def unload_grammar(self, name: str) -> Reply:
        return self.request("unload_grammar", name=name)

    def set_list(self, rule: str, items: Entries, *, grammar: str | None = None) -> Reply:
        """Fill a rule of the named grammar, or of the active one."""
        return self.request("set_list", rule=rule, items=items, grammar=grammar)

    def set_profile(self, name: str | None = None) -> Reply:
        """Switch to a speaker profile that the daemon knows; without a name, to none."""
        return self.request("set_profile", name=name)

    def pause(self, source: str | None = None) -> Reply:
        """Stop listening, and drop the audio that is waiting."""
        return self.request("pause", source=source)

    def resume(self, source: str | None = None) -> Reply:
        return self.request("resume", source=source)

    def press(self, source: str | None = None) -> Reply:
        """Begin a push-to-talk utterance."""
        return self.request("press", source=source)

    def release(self, source: str | None = None) -> Reply:
        """End a push-to-talk utterance at once."""
        return self.request("release", source=source)

    def set_wake(self, phrases: Iterable[str], seconds: float | None = None) -> Reply:
        """Listen only for `seconds` after one of these phrases or a result; with none, always."""
        return self.request("set_wake", phrases=phrases, seconds=seconds)

    def wake(self, source: str | None = None) -> Reply:
        """Open the listening window, as a wake phrase would."""
        return self.request("wake", source=source)

    def sleep(self, source: str | None = None) -> Reply:
        """Close the listening window."""
        return self.request("sleep", source=source)

    def replay(self, after: int) -> Reply:
        """The kept events whose `seq` is higher, as JSON objects."""
        return self.request("replay", after=after)
