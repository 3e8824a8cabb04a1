"""Several streams on one runner."""

import contextlib
import threading

import numpy as np
import pytest

from streamasr import AudioError, DaemonError, load_config
from streamasr.acoustic.model_dir import bundled_model
from streamasr.audio import RATE
from streamasr.audio.sources.source import Block, Source
from streamasr.engine.live.live_input import LiveInput
from streamasr.engine.live.runner import Runner
from streamasr.engine.online.stream import Stream
from streamasr.engine.resources import RecognizerResources
from streamasr.events import Run
from streamasr.language.grammar.grammar import compile_phrases
from streamasr.language.lexicon.lexicon import Lexicon
from tests.support import PATIENCE
from tests.support.clips import MENU, spoken
from tests.support.hearing import content, texts


class Recorded(Source):
    def __init__(self, name, samples):
        super().__init__(name, buffer=600)
        self._samples = samples
        self._start()

    def _produce(self):
        self._put_when_room(Block(self._samples))


class Engine:
    """The `tiny` bank, with a rescorer that holds up the first sentence of the menu."""

    def __init__(self):
        self.is_held, self.let_go, self.run = threading.Event(), threading.Event(), Run()
        self.resources = RecognizerResources(load_config("tiny"), [self._hold_up])
        self.bank = self.resources.bank
        lexicon = Lexicon.load(bundled_model("en") / "lexicon")
        self._grammar = self.bank.load("menu", compile_phrases(MENU, lexicon))
        self.events = []

    def _hold_up(self, context, nbest):
        if context.grammar.interpret(nbest.hypotheses[0].words).text == MENU[0]:
            self.is_held.set()
            assert self.let_go.wait(PATIENCE)
        return nbest

    def stream(self, name="stream"):
        return self.resources.start_stream(lambda: [self._grammar], RATE, name, self.run, False)

    @contextlib.contextmanager
    def runner(self, **audios):
        with contextlib.ExitStack() as stack:
            sources = [stack.enter_context(Recorded(*named)) for named in audios.items()]
            inputs = [
                LiveInput(source, self.stream(source.name), self.run, self.events.append)
                for source in sources
            ]
            yield stack.enter_context(contextlib.closing(Runner(self.bank, inputs)))


@pytest.fixture
def engine():
    engine = Engine()
    yield engine
    engine.let_go.set()
    engine.bank.close()


def step_until(runner, condition):
    for _ in range(100 * PATIENCE):
        if condition():
            return
        runner.step(0.01)
    raise AssertionError("the runner never got there")


def test_a_slow_finalisation_holds_up_no_other_stream(engine):
    with engine.runner(slow=spoken(MENU[0]), brisk=spoken(*[MENU[1]] * 3)) as runner:
        step_until(runner, engine.is_held.is_set)
        pushed = runner.feed(engine.stream(), spoken(MENU[2]))
        step_until(runner, lambda: pushed.done() and len(texts(engine.events)) == 3)
        assert (texts(engine.events), texts(pushed.result())) == ([MENU[1]] * 3, [MENU[2]])
        engine.let_go.set()
        step_until(runner, lambda: not runner.has_open_inputs)
    assert texts(engine.events)[3:] == [MENU[0]]
    assert (np.diff([event.seq for event in engine.events]) > 0).all()


def test_pushed_streams_share_messages_and_give_what_each_would_alone(engine, monkeypatch):
    engine.let_go.set()
    audios, sizes, decode = [spoken(text) for text in MENU], [], engine.bank.decode
    alone = [content(Stream(engine.stream()).feed(audio)) for audio in audios]
    monkeypatch.setattr(
        engine.bank, "decode", lambda batch: sizes.append(len(batch)) or decode(batch)
    )
    streams, events = [engine.stream() for _ in range(4)], [[], [], []]
    with engine.runner(silent=np.zeros(RATE, "f")) as runner:
        for parts in zip(*(np.array_split(audio, 12) for audio in audios), strict=True):
            *fed, refused = map(runner.feed, streams, [*parts, "text"], strict=False)
            step_until(runner, lambda fed=fed: all(future.done() for future in fed))
            assert isinstance(refused.exception(PATIENCE), AudioError)
            events = [old + new.result() for old, new in zip(events, fed, strict=True)]
    assert list(map(content, events)) == alone
    assert max(sizes) == 3


def test_draining_finishes_a_result_that_is_being_finalised(engine):
    with engine.runner(only=spoken(MENU[0])) as runner:
        step_until(runner, engine.is_held.is_set)
        engine.let_go.set()
        runner.drain()
        with pytest.raises(DaemonError, match="stopping"):
            runner.feed(engine.stream(), b"")
    assert texts(engine.events) == [MENU[0]]


def test_closing_fails_the_audio_that_still_waits(engine):
    with engine.runner(silent=np.zeros(RATE, "f")) as runner:
        waiting = runner.feed(engine.stream(), spoken(MENU[1]))
    assert isinstance(waiting.exception(PATIENCE), DaemonError)
