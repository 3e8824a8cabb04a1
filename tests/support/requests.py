"""Requests that only tests send to workers. They must be importable in the worker's process."""

from dataclasses import dataclass
from pathlib import Path

from streamasr.engine.bank.requests import Request


@dataclass(frozen=True)
class ReadForever(Request):
    pipe: str

    may_idle = True
    timeout = 600

    def execute(self, group):
        Path(self.pipe).read_bytes()
