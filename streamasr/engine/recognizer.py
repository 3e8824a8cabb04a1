"""The recognizer that programs embed, and that the daemon and every command are built on."""

import contextlib
import dataclasses
import os
import queue
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from streamasr.acoustic.model_dir import bundled_ngrams
from streamasr.audio import RATE
from streamasr.audio.files import read_blocks
from streamasr.audio.sources.inputs import open_input
from streamasr.capture.folder import CaptureFolder
from streamasr.capture.writer import CaptureWriter
from streamasr.config import Config, load_config
from streamasr.config.dialogue import GrammarConfig
from streamasr.engine.bank.bank import Bank, LoadedGrammar
from streamasr.engine.grammars import GrammarInfo, GrammarRegistry
from streamasr.engine.languages import Languages
from streamasr.engine.live.live_input import LiveInput, Switch
from streamasr.engine.live.runner import Runner
from streamasr.engine.online.stream import Stream, processor_of
from streamasr.engine.ordering import ACTIVE
from streamasr.engine.profiles import ProfileDirectory
from streamasr.engine.prompt import PromptSettings
from streamasr.engine.wake.spotter import WakePhrases
from streamasr.engine.wake.window import NO_WINDOW
from streamasr.errors import AudioError, ConfigError, GrammarError
from streamasr.events import Event, Run
from streamasr.language.dictation import Dictation
from streamasr.language.entries import Entry
from streamasr.language.grammar.grammar import Grammar, Lists
from streamasr.language.loading import (
    DICTATION,
    READY_MADE,
    GrammarSource,
    compile_ready_made,
    shared_lists,
)

_SWITCH_CHECK_SECONDS = 0.1


class Recognizer:
    """Holds the model, the grammars and the worker processes. Thread-safe; close it when done.

    `grammar` is a catalog, JSGF or phrase file, and `config` a TOML file or the name of a bundled
    one. Arguments beat the config. With no grammar at all, it takes dictation.
    """

    def __init__(
        self,
        grammar: str | Path | None = None,
        *,
        phrases: Sequence[str] | None = None,
        jsgf: str | None = None,
        language: str | None = None,
        config: str | Path | Config | None = None,
        sensitivity: float | None = None,
        lexicon: str | Path | None = None,
        profile: str | Path | None = None,
        wake: Sequence[str] | None = None,
        catalog: Mapping[str, Any] | None = None,
        also: Sequence[str] | None = None,
    ) -> None:
        self.config = load_config(
            config,
            grammar=grammar,
            language=language,
            sensitivity=sensitivity,
            lexicon=lexicon,
            profile=profile,
            wake={"phrases": wake},
            also=also,
        )
        is_inline = any(source is not None for source in (phrases, jsgf, catalog))
        path = grammar if is_inline else self.config.grammar
        self._run = Run()
        self._switches: queue.SimpleQueue[Switch] = queue.SimpleQueue()
        self._profiles = ProfileDirectory(self.config.profiles, self.config.profile)
        self._capture: CaptureWriter | None = None
        self._languages = Languages(self.config)
        self._resources, self._lexicon = self._languages.home
        try:
            self._start(GrammarSource(path, jsgf, phrases, catalog))
        except BaseException:
            self.close()
            raise

    def _start(self, source: GrammarSource) -> None:
        if folder := self.config.capture.folder:
            self._capture = CaptureWriter(CaptureFolder(folder), self.config.capture)
        self._lists = shared_lists(self.config.lists)
        self._grammars = GrammarRegistry(lambda code: self._languages.get(code).resources.bank)
        self._wake: WakePhrases | None = None
        self.set_wake(self.config.wake.phrases)
        for name, named in self.config.grammars.items():
            self.load_grammar(
                name, **vars(named) if isinstance(named, GrammarConfig) else {"path": named}
            )
        if source.is_empty:
            first = next(iter(self.config.grammars), DICTATION)
        else:
            grammar = self._compile(source, None)
            first = self._grammars.put(grammar.name, grammar, False, source=source).name
        self.set_grammar(first, also=[self._named(each) for each in self.config.also])

    def _named(self, name_or_file: str) -> str:
        """The name of a grammar of `also`, which is loaded first if it is a file."""
        if name_or_file in (*self._grammars.names, *READY_MADE):
            return name_or_file
        return self.load_grammar(Path(name_or_file).stem, path=name_or_file).name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._languages.close()
        if self._capture:
            self._capture.close()

    @property
    def grammar(self) -> str:
        """The name of the active grammar, or of the first if there are several."""
        return self._grammars.active[0]

    @property
    def active(self) -> tuple[str, ...]:
        return self._grammars.active

    @property
    def grammars(self) -> tuple[str, ...]:
        return self._grammars.names

    @property
    def profile(self) -> str | None:
        """The name of the active speaker profile."""
        return self._resources.style.profile

    @property
    def profiles(self) -> tuple[str, ...]:
        return tuple(self._profiles.known)

    @property
    def live_workers(self) -> int:
        return self._resources.bank.workers.live_processes

    def load_grammar(
        self,
        name: str,
        *,
        path: str | Path | None = None,
        jsgf: str | None = None,
        phrases: Sequence[str] | None = None,
        lists: Lists | None = None,
        lexicon: Mapping[str, str] | None = None,
        catalog: Mapping[str, Any] | None = None,
        language: str | None = None,
        sensitivity: float | None = None,
        timeout: float | None = None,
        endpoint: Mapping[str, float] | None = None,
    ) -> GrammarInfo:
        """Compile a grammar ahead. `lists` fills its rules; `lexicon` gives pronunciations.

        `language`, `sensitivity`, `timeout` and `endpoint` belong to this grammar alone.
        """
        source = GrammarSource(path, jsgf, phrases, catalog, lists, lexicon)
        settings = PromptSettings().updated(self.config, sensitivity, timeout, endpoint)
        with self._grammars.order.turn(name):
            grammar = self._compile(source, language)
            return self._grammars.put(name, grammar, False, (), settings, source)

    def set_grammar(
        self,
        name: str | None = None,
        *,
        path: str | Path | None = None,
        jsgf: str | None = None,
        phrases: Sequence[str] | None = None,
        lists: Lists | None = None,
        lexicon: Mapping[str, str] | None = None,
        catalog: Mapping[str, Any] | None = None,
        also: Sequence[str] = (),
        language: str | None = None,
        sensitivity: float | None = None,
        timeout: float | None = None,
        endpoint: Mapping[str, float] | None = None,
    ) -> GrammarInfo:
        """Switch to a loaded grammar by its name, or compile one and switch to that.

        `also` names loaded grammars that are active beside it. An utterance under way is decoded
        again. A `GrammarError` changes nothing.
        """
        source = GrammarSource(path, jsgf, phrases, catalog, lists, lexicon)
        is_switch = name is not None and source.is_empty
        self._load_ready_made(name if is_switch else None, also)
        loaded = self._grammars.get(name) if is_switch else None
        earlier = loaded.settings if loaded else PromptSettings()
        settings = earlier.updated(self.config, sensitivity, timeout, endpoint)
        if loaded is None:
            with self._grammars.order.turn(name, ACTIVE):
                grammar = self._compile(source, language)
                return self._grammars.put(name, grammar, True, also, settings, source)
        if language not in (None, loaded.language):
            raise GrammarError(
                f"{name!r} is in {loaded.language!r}: send its source to change that"
            )
        return self._grammars.activate(loaded.name, also, settings)

    def _compile(self, source: GrammarSource, language: str | None) -> Grammar:
        return source.compile(self._languages.get(language).lexicon, self._lists)

    def _load_ready_made(self, name: str | None, also: Sequence[str]) -> None:
        if isinstance(also, str):
            raise GrammarError(f"also is {also!r}: give a list of names")
        for wanted in (name, *also):
            if wanted in READY_MADE and wanted not in self._grammars.names:
                kind, _, language = wanted.partition("-")
                lexicon = self._languages.get(language or None).lexicon
                self._grammars.put(wanted, compile_ready_made(kind, lexicon), False)

    def set_list(
        self, rule: str, items: Sequence[Entry], *, grammar: str | None = None
    ) -> GrammarInfo:
        """Fill one rule of the active grammar, or of a named one, with a list's entries."""
        with self._grammars.order.turn(grammar or self.grammar, ACTIVE, waits=True):
            loaded = self._grammars.get(grammar)
            filled = loaded.grammar.with_lists({rule: items})
            return self._grammars.update(loaded, filled)

    def unload_grammar(self, name: str) -> None:
        self._grammars.remove(name)

    def set_profile(self, name: str | None = None, *, path: str | Path | None = None) -> None:
        """Switch to one of `profiles`, or to a file; with neither, to no profile.

        It holds for every utterance that ends from now on. An error changes nothing.
        """
        if name is not None and path is not None:
            raise ConfigError("a profile has a name or a path: give only one")
        self._resources.style.select(path if name is None else self._profiles.find(name))

    @property
    def wake_phrases(self) -> tuple[str, ...]:
        return self._wake_texts

    def set_wake(self, phrases: Sequence[str], seconds: float | None = None) -> GrammarInfo:
        """Listen only for `seconds` after one of these phrases or a result; with none, always.

        An error changes nothing.
        """
        self._wake = wake_phrases_for(self, phrases, seconds)
        self._wake_texts = tuple(phrases)
        return GrammarInfo("wake", self._wake.grammar.guessed if self._wake else {})

    def stream(
        self,
        rate: float = RATE,
        *,
        source: str = "stream",
        grammar: str | None = None,
        run: Run | None = None,
        push_to_talk: bool | None = None,
        wake: bool = True,
        also: Sequence[str] = (),
    ) -> Stream:
        """For your own audio. It follows the active grammars, unless it is given one's name.

        `also` names others beside that one. Without `wake`, it ignores the wake phrases and always
        listens.
        """
        self._load_ready_made(grammar, also)
        names = None if grammar is None else self._grammars.together(grammar, also)
        latest = self._grammars.get_all(names)

        def current() -> Sequence[LoadedGrammar]:
            nonlocal latest
            with contextlib.suppress(GrammarError):  # it outlasts an unloading
                latest = self._grammars.get_all(names)
            return latest

        waits = self.config.push_to_talk if push_to_talk is None else push_to_talk
        processor = self._resources.start_stream(
            current,
            rate,
            source,
            run or self._run,
            waits,
            lambda: self._wake if wake else None,
            lambda code: self._languages.get(code).resources,
            self._capture,
        )
        return Stream(processor)

    def transcribe(
        self, path: str | Path, *, progress: Callable[[float], None] | None = None
    ) -> Iterator[Event]:
        """The events of a file, as fast as they can be had. `progress` is told the seconds done."""
        stream = self.stream(source=os.fspath(path), push_to_talk=False)
        try:
            for block in read_blocks(path, self.config.input):
                yield from stream.feed(block)
                if progress:
                    progress(stream.seconds)
        except AudioError:
            yield from stream.skip(0, "fault")
            raise
        yield from stream.finish()

    def listen(self, device: str | int | None = None) -> Iterator[Event]:
        """The events of a microphone, until you stop asking for them."""
        chosen = self.config.input
        if device is not None:
            chosen = dataclasses.replace(chosen, source="mic", device=device)
        with open_input(chosen) as source:
            events: deque[Event] = deque()
            stream = processor_of(self.stream(source=source.name))
            live = LiveInput(source, stream, self._run, events.append)
            with contextlib.closing(Runner(self._resources.bank, [live])) as runner:
                while runner.has_open_inputs:
                    while not self._switches.empty():
                        live.switch(self._switches.get())
                    runner.step(_SWITCH_CHECK_SECONDS)
                    while events:
                        yield events.popleft()

    def pause(self) -> None:
        """As `Stream.pause`, for `listen`. So are the methods that follow."""
        self._switches.put("pause")

    def resume(self) -> None:
        self._switches.put("resume")

    def press(self) -> None:
        self._switches.put("press")

    def release(self) -> None:
        self._switches.put("release")

    def wake(self) -> None:
        self._switch_window("wake")

    def sleep(self) -> None:
        self._switch_window("sleep")

    def _switch_window(self, switch: Switch) -> None:
        if self._wake is None:
            raise ConfigError(NO_WINDOW)
        self._switches.put(switch)


def bank_of(recognizer: Recognizer) -> Bank:
    """For the daemon's runner. This is a function so that it stays out of the public interface."""
    return recognizer._resources.bank


def prepare_grammar(recognizer: Recognizer, grammar: LoadedGrammar) -> None:
    recognizer._languages.get(grammar.language).resources.prepare(grammar)


def wake_phrases_for(
    recognizer: Recognizer, phrases: Sequence[str], seconds: float | None
) -> WakePhrases | None:
    """Compiled with the recognizer's lexicon, but not put in use; None if there are no phrases."""
    settings = load_config(recognizer.config, wake={"seconds": seconds}).wake
    if not isinstance(phrases, str) and not phrases:
        return None
    return recognizer._resources.wake_phrases(phrases, recognizer._lexicon, settings.seconds)


def loaded_grammars(recognizer: Recognizer, names: Sequence[str]) -> tuple[LoadedGrammar, ...]:
    """Without names, the active ones."""
    return recognizer._grammars.get_all(names or None)


def alias_grammar(recognizer: Recognizer, name: str, alias: str, given: Mapping[str, Any]) -> None:
    """A loaded grammar under another name, with these of its settings changed."""
    recognizer._load_ready_made(name, ())
    loaded, fields = recognizer._grammars.get(name), ("sensitivity", "timeout", "endpoint")
    settings = loaded.settings.updated(recognizer.config, *map(given.get, fields))
    recognizer._grammars.alias(alias, loaded, settings)


def load_boosted_dictation(recognizer: Recognizer, name: str, phrases: Sequence[str]) -> None:
    """Load dictation that favours these phrases, beside those of the config."""
    settings, lexicon = recognizer.config.dictation, recognizer._languages.home.lexicon
    ngrams = settings.language_model or bundled_ngrams(recognizer.config.language)
    boosted = Dictation(ngrams, settings.phrases, settings.boost).favouring(phrases, lexicon)
    grammar = compile_ready_made(DICTATION, lexicon.with_vocabulary(boosted.vocabulary))
    recognizer._grammars.put(name, grammar, activate=False)
