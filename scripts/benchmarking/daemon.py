"""Starts a real daemon, for the benchmarks and the soak test."""

import contextlib
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import streamasr


class RunningDaemon(NamedTuple):
    process: subprocess.Popen  # its unbuffered standard input takes s16le audio
    client: streamasr.Client
    events_endpoint: str
    start_seconds: float  # from its launch to its first event


@contextlib.contextmanager
def serving(*options, log=None, program=("-m", "streamasr")):
    """Run `streamasr serve` on private sockets. Leaving ends its input, and waits for its exit.

    Its log goes to the file `log`, or else to this process's standard error.
    `program` is what Python runs in place of the `streamasr` command.
    """
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        events, control = f"ipc://{folder}/events", f"ipc://{folder}/control"
        command = [sys.executable, *program, "serve", "--input", "-", *options]
        command += ["--events", events, "--control", control]
        stderr = stack.enter_context(log.open("w")) if log else None
        began = time.monotonic()
        process = stack.enter_context(
            subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stderr=stderr)
        )
        client = stack.enter_context(streamasr.Client(events, control, timeout=120))
        while not client.wait(0.2):
            if process.poll() is not None:
                if log:
                    raise streamasr.StreamasrError(log.read_text().strip())
                sys.exit(process.returncode)  # the daemon has already printed the cause
        yield RunningDaemon(process, client, events, time.monotonic() - began)
