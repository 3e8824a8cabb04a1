"""The daemon: its inputs and one recognizer behind two sockets."""

import json
import logging
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from streamasr.audio.sources.inputs import open_input
from streamasr.audio.sources.relay import RelayedMicrophone
from streamasr.audio.sources.source import Block, Source
from streamasr.config import Config, InputConfig
from streamasr.daemon import systemd
from streamasr.daemon.admission import Admission
from streamasr.daemon.commands import Commands
from streamasr.daemon.control import ControlServer
from streamasr.daemon.health import Health
from streamasr.daemon.inputs import Inputs
from streamasr.daemon.journal import Journal
from streamasr.daemon.listeners import Listeners
from streamasr.daemon.logs import EventLog
from streamasr.daemon.metrics import Metrics
from streamasr.daemon.plugins import PluginHost
from streamasr.daemon.precompile import compiling_in_background
from streamasr.daemon.preparation import GrammarPreparer
from streamasr.daemon.sockets import Sockets
from streamasr.daemon.status import StatusReporter
from streamasr.engine.live.live_input import LiveInput
from streamasr.engine.live.runner import Runner
from streamasr.engine.online.stream import processor_of
from streamasr.engine.recognizer import Recognizer, bank_of
from streamasr.errors import ConfigError
from streamasr.events import Event, Run, Status
from streamasr.protocol.messages import Message
from streamasr.util import jit

_log = logging.getLogger(__name__)

_STOP_CHECK_SECONDS = 0.2


def _extra_input(name: str, config: InputConfig) -> Source:
    source = RelayedMicrophone(name, config) if config.source == "mic" else open_input(config)
    source.name = name
    return source


class Daemon:
    """Ready when constructed. `serve` runs it on the calling thread; the rest is thread-safe."""

    config: Config
    recognizer: Recognizer

    def __init__(self, config: Config) -> None:
        self.config = config
        self.run = Run()
        self._is_stopping = False
        self._journal = Journal(config.daemon.replay_seconds)
        self._event_listeners: Listeners[Event] = Listeners(self.report)
        self._audio_listeners: Listeners[Block] = Listeners(self.report)
        with ExitStack() as resources:
            # Bound first: a taken port fails at once, and subscribers join while the model loads.
            self.sockets = Sockets(config.daemon, resources)
            plugins = PluginHost(config)
            resources.callback(plugins.close)
            resources.callback(self._event_listeners.close)
            resources.callback(self._audio_listeners.close)
            self.on_event(EventLog(transcripts=config.daemon.log_transcripts), "log")
            self.health, self._metrics = Health(), None
            self.on_event(self.health, "health")
            if config.daemon.metrics is not None:
                metrics = self._metrics = Metrics(config.daemon, self.health)
                resources.callback(metrics.close)
                self.on_event(metrics, "metrics")
            self.recognizer = resources.enter_context(Recognizer(config=config))
            self.on_event(GrammarPreparer(self.recognizer), "preparation")
            self._sources = [resources.enter_context(open_input(config.input))]
            for name, extra in config.inputs.items():
                if name == self._sources[0].name:
                    raise ConfigError(f"inputs.{name} has the main input's name: give it another")
                self._sources.append(resources.enter_context(_extra_input(name, extra)))
            self._set_up_runner()
            resources.callback(self.runner.close)
            resources.callback(ControlServer(self.sockets.control, self.handle, self.run.id).close)
            plugins.start(self)
            self._resources = resources.pop_all()

    def _set_up_runner(self) -> None:
        """The first input is the daemon's own, and only its audio goes to plugins."""
        inputs = [
            LiveInput(
                source,
                processor_of(self.recognizer.stream(source=source.name, run=self.run)),
                self.run,
                self._publish,
                self._audio_listeners.send if source is self._sources[0] else None,
            )
            for source in self._sources
        ]
        self._main_input = inputs[0]
        self.admission = Admission(self.config.daemon.max_streams)
        self.runner = Runner(bank_of(self.recognizer), inputs, self.admission.record_batch)
        self._status = StatusReporter(self.recognizer, inputs, self.run, self._publish)
        named = Inputs(inputs, self.runner, self._status)
        self._commands = Commands(
            self.recognizer, named, self._journal, self.run.id, self.admission
        )

    @property
    def decoder_scores(self) -> dict[str, float | None]:
        """The decoder scores of the main input's stream."""
        return self._status.decoder_scores

    def serve(self) -> None:
        """Recognise until the input ends or `stop` is called."""
        where = {"events": self.sockets.events_endpoint, "control": self.sockets.control_endpoint}
        _log.info("ready", extra={"fields": {"run": self.run.id, **where}})
        systemd.notify("READY=1")
        for problem in jit.cache_problems:
            self.report("cache_unwritable", problem)
        try:
            with compiling_in_background():
                self._recognise()
            if all(source.ended for source in self._sources):
                self.sockets.deliver_before_closing()
        finally:
            systemd.notify("STOPPING=1")

    def _recognise(self) -> None:
        try:
            while not self._is_stopping and self.runner.has_open_inputs:
                self._status.update()
                self.runner.step(min(_STOP_CHECK_SECONDS, self._status.seconds_until_due))
        finally:
            self.runner.drain()

    def stop(self) -> None:
        """Make `serve` return. This takes no lock, so a signal handler may call it."""
        self._is_stopping = True

    def handle(self, request: object) -> Message:
        """Answer a control request. A compile takes long, so keep this off an event loop."""
        return self._commands.handle(request)

    def on_event(self, listener: Callable[[Event], object], name: str) -> Callable[[], None]:
        """Call `listener` with each published event, on its own thread. Returns its remover."""
        return self._event_listeners.add(listener, name)

    def on_audio(self, listener: Callable[[Block], object], name: str) -> Callable[[], None]:
        """Like `on_event`, for each block of input, paused or not. Blocks must not be changed."""
        return self._audio_listeners.add(listener, name)

    def report(self, code: str, message: str) -> None:
        """Publish an `error` event."""
        self.runner.call_soon(lambda: self._main_input.report(code, message))

    def count(self, event: Event) -> None:
        """Add an event of a plugin's own stream to the metrics."""
        if self._metrics:
            self._metrics(event)

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _publish(self, event: Event) -> None:
        payload = json.dumps(event.to_dict()).encode()
        self._journal.add(event.seq, payload)
        if not self.sockets.publish(event.type, payload):
            missed = f"a subscriber is not reading, and misses events from seq {event.seq}"
            self.report("subscriber_stalled", f"{missed}: it can ask for a replay")
        self._event_listeners.send(event)
        if isinstance(event, Status):  # the main loop sends these, so a hang trips the watchdog
            systemd.notify("WATCHDOG=1")
