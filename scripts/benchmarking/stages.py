"""Each stage's share of the time, with the bank in this process."""

import contextlib
import pkgutil
import time
from collections import Counter
from unittest import mock

from streamasr import Recognizer, load_config

STAGES = {
    "voice_activity": "engine.online.audio_buffer.AudioBuffer.append",
    "spectrum": "frontend.pipeline.FrontEnd.push",
    "f0": "frontend.pitch.LagWindowTracker.push",
    "network": "frontend.encoder.EncoderStream.push_rows",
    "scoring": "acoustic.interface.Scorer.score_loop acoustic.gmm.scorer.MrHmmScorer.score",
    "search": "engine.bank.decoder_group.DecoderGroup.decode",
    "result": "engine.online.finalization.finalize.Finalizer.finalize",
}


def shares(task, config):
    """A stage's time leaves out that of the stages inside it."""
    spent, stack, since = Counter(), ["other"], [0.0]

    def switch():
        now = time.thread_time()
        spent[stack[-1]] += now - since[0]
        since[0] = now

    def timed(stage, function):
        def call(*arguments):
            switch()
            stack.append(stage)
            try:
                return function(*arguments)
            finally:
                switch()
                stack.pop()

        return call

    settings = load_config(config, grammar=task.grammar, bank={"workers": 0})
    with Recognizer(config=settings) as recognizer, contextlib.ExitStack() as patches:
        for stage, names in STAGES.items():
            for name in names.split():
                function = pkgutil.resolve_name(f"streamasr.{name}")
                patches.enter_context(mock.patch(f"streamasr.{name}", timed(stage, function)))
        clips, since[0] = task.first_clips(300), time.thread_time()
        for clip in clips:
            stream = recognizer.stream()
            stream.feed(clip)
            stream.finish()
        switch()
    return {stage: round(100 * seconds / spent.total()) for stage, seconds in spent.most_common()}
