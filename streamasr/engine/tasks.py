"""A stream's work is a coroutine, which pauses wherever it would have to wait.

It pauses for the bank to decode frames, and for slow calls. `run_task` simply does each of those.
A scheduler can instead batch the frames of many streams, and give slow calls to other threads.
"""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, cast

from streamasr.engine.bank.bank import Bank, DecodeRequest
from streamasr.engine.bank.decoder_group import BestPaths
from streamasr.util.forking import postpone_forks


class SlowCall(NamedTuple):
    function: Callable[[], object]

    def outcome(self) -> object:
        try:
            return self.function()
        except Exception as error:
            return error


type Task[Result] = Generator[DecodeRequest | SlowCall, Any, Result]


def decode(bank: Bank, request: DecodeRequest) -> Task[BestPaths]:
    if not bank.is_scheduled:
        (reply,) = bank.decode([request])
        if isinstance(reply, Exception):
            raise reply
        return reply
    return cast(BestPaths, (yield request))


def call_slow[Result](function: Callable[[], Result]) -> Task[Result]:
    return cast(Result, (yield SlowCall(function)))


def resume(task: Task[Any], reply: object) -> DecodeRequest | SlowCall:
    """Run it to its next pause, with the reply or the error that ends this one; None starts it."""
    return task.throw(reply) if isinstance(reply, Exception) else task.send(reply)


@postpone_forks()
def run_task[Result](bank: Bank, task: Task[Result]) -> Result:
    reply: object = None
    while True:
        try:
            wanted = resume(task, reply)
        except StopIteration as stop:
            return cast(Result, stop.value)
        reply = wanted.outcome() if isinstance(wanted, SlowCall) else bank.decode([wanted])[0]
