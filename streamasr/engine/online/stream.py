"""The public, blocking interface to one source of audio."""

from streamasr.audio.convert import Samples
from streamasr.engine.online.processor import StreamProcessor
from streamasr.engine.tasks import run_task
from streamasr.events import Event


class Stream:
    """Made by `Recognizer.stream`. Use it from one thread at a time.

    Every method returns the events that it caused. They do not depend on how the audio is cut.
    """

    def __init__(self, processor: StreamProcessor) -> None:
        self._processor = processor

    @property
    def state(self) -> str:
        """`listening`, `speech`, `paused`, or `asleep` while it waits for a wake phrase."""
        return self._processor.state

    @property
    def seconds(self) -> float:
        """The audio so far, which is the clock of every event's `start` and `end`."""
        return self._processor.seconds

    @property
    def level_db(self) -> float:
        """The level of the last 100 ms, in dB below full scale."""
        return self._processor.level_db

    @property
    def noise_db(self) -> float:
        return self._processor.noise_db

    @property
    def noises(self) -> dict[str, float]:
        """Up to four known noises that the room sounds like, with their weights."""
        return self._processor.noises

    @property
    def decoder_scores(self) -> dict[str, float | None]:
        """How far each decoder is behind its stream's best in the latest speech; None if pruned."""
        return self._processor.decoder_scores

    def feed(self, samples: Samples, playback: Samples | None = None) -> list[Event]:
        """Take s16le bytes or an array. `playback` is what the loudspeaker played meanwhile."""
        return run_task(self._processor.bank, self._processor.feed(samples, playback))

    def finish(self) -> list[Event]:
        """End the audio, and with it any open utterance."""
        return run_task(self._processor.bank, self._processor.finish())

    def pause(self) -> list[Event]:
        """Stop listening, and drop what has not been decoded. Audio now only moves the clock."""
        return self._processor.pause()

    def resume(self) -> list[Event]:
        return self._processor.resume()

    def press(self) -> list[Event]:
        """Push-to-talk: listen, and let no pause end the utterance before `release`."""
        return self._processor.press()

    def release(self) -> list[Event]:
        return run_task(self._processor.bank, self._processor.release())

    def wake(self) -> list[Event]:
        """Open the listening window, as a wake phrase would."""
        return self._processor.wake()

    def sleep(self) -> list[Event]:
        """Close the listening window. An open utterance is rejected."""
        return self._processor.sleep()

    def skip(self, seconds: float, reason: str) -> list[Event]:
        """Say that audio was lost. An open utterance is rejected for that `reason`."""
        return self._processor.skip(seconds, reason)


def processor_of(stream: Stream) -> StreamProcessor:
    """For the runner. This is a function so that it stays out of `Stream`'s public interface."""
    return stream._processor
