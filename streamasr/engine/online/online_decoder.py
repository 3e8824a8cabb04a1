"""Decodes unbroken audio: feeds the bank, and carries out the segmenter's decisions."""

import functools
from collections.abc import Sequence

import numpy as np

from streamasr.combine.selection import Candidate
from streamasr.engine import tasks
from streamasr.engine.bank.bank import Bank, LoadedGrammar
from streamasr.engine.bank.worker import WorkerLostError
from streamasr.engine.online.audio_buffer import AudioBuffer
from streamasr.engine.online.completion import CompletionEstimator
from streamasr.engine.online.endpoint import Manner, as_request
from streamasr.engine.online.feature_buffer import FeatureBuffer
from streamasr.engine.online.finalization.finalize import Finalizer, Utterance
from streamasr.engine.online.finalization.surroundings import Surroundings
from streamasr.engine.online.first_pass import FirstPass
from streamasr.engine.online.history import CONTEXT_BLOCKS, UtteranceHistory
from streamasr.engine.online.noise_tracker import NOISE_BLOCKS, NoiseTracker
from streamasr.engine.online.segment_events import (
    PartialResult,
    SegmentEvent,
    SpeechEnd,
    SpeechStart,
    WorkerReplaced,
)
from streamasr.engine.online.segmenter import (
    ConfirmSpeech,
    Endpoint,
    Segmenter,
    StartSearch,
    State,
    StopSearch,
)
from streamasr.engine.tasks import Task
from streamasr.engine.wake.gate import WakeGate
from streamasr.frontend.pipeline import BLOCK_SAMPLES, BLOCK_SECONDS, FrontEndSpec
from streamasr.language.catalog.grammar import CatalogGrammar
from streamasr.search.graph.phone_graph import Completeness
from streamasr.search.hypothesis import PartialHypothesis
from streamasr.util.arrays import Floats

_BATCH = 16  # blocks that go to the workers at once when there is a backlog
_SMALL_BATCH = 4  # while many decoders are active: one that is pruned wastes the rest of its batch
_CLOSING_SILENCE = 5  # blocks
_BLOCKS_AFTER_SENTENCE = 2  # in which its tokens reach a final state
_RETRIES = 2  # after losing a worker, before the audio is given up


class OnlineDecoder:
    """Its block 0 is `offset` seconds into its stream. With no grammar, it only spots phrases."""

    def __init__(
        self,
        *,
        bank: Bank,
        candidates: Sequence[Candidate],
        front_end: FrontEndSpec,
        audio: AudioBuffer,
        segmenter: Segmenter,
        completion: CompletionEstimator,
        noise: NoiseTracker,
        finalizer: Finalizer,
        wake: WakeGate,
        grammars: Sequence[LoadedGrammar],
        offset: float,
        threshold: float,
    ) -> None:
        self._bank, self._candidates, self._handle = bank, candidates, bank.new_handle()
        self._front_end, self._audio, self._segmenter = front_end, audio, segmenter
        self._noise, self._finalizer, self._wake = noise, finalizer, wake
        self._grammars, self.offset, self._completion = grammars, offset, completion
        self._history = UtteranceHistory(threshold)
        self._speech_end = 0.0  # the latest moment at which the best path held speech
        self._features = FeatureBuffer(front_end, audio, 0)
        self._search: FirstPass | None = None  # None while the segmenter is idle
        self._replay_until = 0  # a restarted search was already judged up to this block
        self._partial: PartialResult | None = None
        self._latest_manner: tuple[object, Manner] | None = None  # with what it was made for
        self._events: list[SegmentEvent] = []
        self.scores: dict[int, float] = {}  # of the decoders that were active in the latest speech

    @property
    def noise_db(self) -> float:
        return self._audio.noise_db

    @property
    def noises(self) -> dict[str, float]:
        """The known noises that the room last sounded like, with their weights."""
        if self._search is None:
            return self._noise.report(self._audio.end)
        return self._noise.report(
            0 if self._segmenter.has_speech_on_path else self._search.position
        )

    @property
    def may_end_soon(self) -> bool:
        best = self._search.best if self._search and self._in_speech else None
        return best is not None and best.completeness >= Completeness.EXTENDABLE

    @property
    def is_held(self) -> bool:
        return self._segmenter.is_held

    @property
    def _in_speech(self) -> bool:
        return self._segmenter.state is State.SPEECH

    @property
    def _is_muted(self) -> bool:
        return not self._grammars or (self._wake.is_asleep and not self.is_held)

    def hold(self) -> None:
        self._segmenter.hold()
        if self._search and self._wake.is_asleep and not self._in_speech:
            self._start_search(self._segmenter.start_at(self._search.position))

    def set_grammars(self, grammars: Sequence[LoadedGrammar]) -> None:
        """An utterance under way is decoded again from its start."""
        if grammars != self._grammars:
            is_same = [each.key for each in grammars] == [each.key for each in self._grammars]
            self._grammars = grammars
            if is_same:
                return
            self._partial = None
            if not grammars:  # another language's decoder takes the utterance over
                self._segmenter.abandon()
                self._search = None
            self._restart_search()

    def push(self, samples: Floats) -> Task[list[SegmentEvent]]:
        self._audio.append(samples)
        return (yield from self._run_with_recovery(closing_rule=None))

    def close(self, rule: str) -> Task[list[SegmentEvent]]:
        """End the audio here. Silence is added to flush the front end's look-ahead."""
        blocks = self._front_end.delay + _CLOSING_SILENCE
        self._audio.append(np.zeros(blocks * BLOCK_SAMPLES, np.float32))
        return (yield from self._run_with_recovery(rule))

    def end_now(self, rule: str) -> Task[list[SegmentEvent]]:
        """End an open utterance where the search is. The audio goes on."""
        return (yield from self._run_with_recovery(rule))

    def _run_with_recovery(self, closing_rule: str | None) -> Task[list[SegmentEvent]]:
        for _ in range(1 + _RETRIES):
            try:
                yield from self._catch_up()
                while closing_rule and self._search and self._in_speech:
                    yield from self._end_utterance(self._search, closing_rule)
                    yield from self._catch_up()
                break
            except WorkerLostError as error:
                if self._bank.workers.repair():
                    self._events.append(WorkerReplaced(f"{error}, and was replaced"))
                self._restart_search()
        else:
            self._give_up()
        events, self._events = self._events, []
        return events

    def _give_up(self) -> None:
        if self._in_speech:
            end = self._audio.end * BLOCK_SECONDS
            self._events.append(SpeechEnd(self._grammars[0], "fault", end, None, "fault"))
        self._segmenter.abandon()
        self._search = None

    def _catch_up(self) -> Task[None]:
        """Do all that the audio so far allows."""
        if self._search and self._wake.is_outdated and not self._in_speech:
            now = self._search.position
            self._wake.start(self._features.frames, now, now)
            self._start_search(self._segmenter.start_at(now))
        while search := self._search or self._leave_idle():
            if search.position < search.sent:
                best = search.next_result()
                if not self._on_wake(search.position) and (rule := self._on_block(search, best)):
                    yield from self._end_utterance(search, rule)
            elif search.sent < self._features.end:
                batch = _BATCH if len(search.selection.active) <= 4 else _SMALL_BATCH
                yield from search.send(self._features.frames(search.sent, search.sent + batch))
            elif self._features.compute_more():
                self._wake.advance(self._features.end)
            else:
                return

    def _on_wake(self, now: int) -> bool:
        """Follow the listening window. True if that started another search."""
        was_muted = self._is_muted
        if detection := self._wake.take_detection(now):
            self._events.append(detection)
            end = min(now, round(detection.end / BLOCK_SECONDS))
            self._history.add_wake_phrase(end)
            if was_muted:
                self._start_search(self._segmenter.start_at(max(end, self._features.first)))
            return was_muted
        is_quiet = not (self._in_speech or self._segmenter.has_speech_on_path or self.is_held)
        if is_quiet and not self._segmenter.is_verifying and self._wake.falls_asleep(now):
            self._start_search(self._segmenter.start_at(now))
            return True
        return False

    def _leave_idle(self) -> FirstPass | None:
        if (decision := self._segmenter.scan()) is not None:
            self._features = FeatureBuffer(self._front_end, self._audio, decision.start)
            onset = decision.start + self._segmenter.pre_roll
            self._wake.start(self._features.frames, decision.start, onset)
            self._start_search(decision)
        self._audio.discard_before(self._segmenter.earliest_start - NOISE_BLOCKS)
        return self._search

    def _start_search(self, decision: StartSearch) -> None:
        if decision.noise_until is not None:
            self._noise.adapt(decision.noise_until)
        candidates = self._candidates[:1] if decision.is_gating else self._candidates
        if self._is_muted:
            candidates = ()
        self._search = FirstPass(
            self._bank,
            self._handle,
            candidates,
            self._grammars,
            self._noise.weights,
            decision.start,
        )
        self._replay_until = 0
        self._features.discard_before(decision.start - CONTEXT_BLOCKS)
        self._audio.discard_before(decision.start - max(CONTEXT_BLOCKS, NOISE_BLOCKS))

    def _restart_search(self) -> None:
        if self._search:
            reached = max(self._search.position, self._replay_until)
            self._start_search(self._segmenter.restart())
            self._replay_until = reached if self._in_speech else 0

    def _on_block(self, search: FirstPass, best: PartialHypothesis) -> str | None:
        """Returns the endpoint rule that fired, if one did."""
        if search.position < self._replay_until:
            return None
        loaded = self._grammars[best.grammar] if self._grammars else None
        manner, rule = self._manner(search, loaded), None
        if loaded and isinstance(loaded.grammar, CatalogGrammar):
            best = as_request(best, loaded.grammar)
        for decision in self._segmenter.on_block(search.position, best, manner):
            match decision:
                case StartSearch():
                    self._start_search(decision)
                case StopSearch():
                    self._search = None
                case ConfirmSpeech(onset_frame):
                    self._partial = None
                    self._events.append(SpeechStart(self._seconds(search, onset_frame)))
                case Endpoint():
                    rule = decision.rule
        if self._in_speech:
            self.scores = search.selection.scores
            if best.onset >= 0:
                frames = search.blocks * self._front_end.frames_a_block
                self._speech_end = self._seconds(search, frames - best.silence)
            if (
                loaded
                and best.words
                and (partial := PartialResult(loaded, best.words)) != self._partial
            ):
                self._partial = partial
                self._events.append(partial)
        return rule

    def _manner(self, search: FirstPass, loaded: LoadedGrammar | None) -> Manner:
        key = search, loaded, search.selection.shown
        if self._latest_manner is None or self._latest_manner[0] != key:
            self._latest_manner = key, self._new_manner(search, loaded)
        return self._latest_manner[1]

    def _new_manner(self, search: FirstPass, loaded: LoadedGrammar | None) -> Manner:
        if loaded is None:
            return Manner(is_hyperarticulated=search.is_hyperarticulated)
        grammar, is_request = loaded.grammar, isinstance(loaded.grammar, CatalogGrammar)
        estimate = functools.partial(self._completion.has_finished, search, self._features, loaded)
        return Manner(
            is_dictation=grammar.is_dictation,
            is_hyperarticulated=search.is_hyperarticulated,
            is_request=is_request,
            waits=loaded.settings.endpoint,
            has_geminates=grammar.lexicon.language.has_geminates,
            # People stop to think in free text, and nothing says how much is still to come.
            has_finished=estimate if is_request or not grammar.graph.free else None,
        )

    def _end_utterance(self, search: FirstPass, rule: str) -> Task[None]:
        now, best = search.position, search.best
        around = Surroundings(
            self._audio,
            self._features,
            max(self._features.first, self._history.context_start(search.start)),
            now,
            self._history.floor,
            self._sequel(search, best, rule) if best else None,
            self._history.was_cut_off,
        )
        if following := best and best.next_sentence:
            end = search.start + following.previous_end // self._front_end.frames_a_block
            search.rewind(min(now, end + _BLOCKS_AFTER_SENTENCE))
        utterance, rejection, heard = yield from tasks.call_slow(
            functools.partial(self._judge, search, around, rule)
        )
        is_split = utterance.speech_follows and bool(following or not rejection)
        end_seconds = utterance.speech_end if is_split else self._speech_end
        if following:
            rule = "next_request" if is_split and around.sequel else "chatter"
        end, samples = round(end_seconds / BLOCK_SECONDS), self._audio.samples(search.start, now)
        if rejection and self._history.is_accounted_for(end):
            rejection = "wake"
        elif not rejection:
            self._wake.renew(now)
        self._events.append(
            SpeechEnd(
                utterance.grammar, rule, end_seconds, utterance.result, rejection, heard, samples
            )
        )
        self._noise.note_speech_until(end)
        self._history.add(utterance.result, rejection, rule, end)
        resume = end if is_split else None if rejection else now
        self._start_search(self._segmenter.after_endpoint(now, rule, resume))

    def _sequel(
        self, search: FirstPass, best: PartialHypothesis, rule: str
    ) -> tuple[float, list[str]] | None:
        following = best.next_sentence
        is_whole = rule == "next_request" or best.completeness >= Completeness.EXTENDABLE
        if not (following and following.words and is_whole):
            return None
        spoken = self._grammars[best.grammar].grammar.graph.words
        return self._seconds(search, following.start), [spoken[word] for word in following.words]

    def _judge(
        self, search: FirstPass, around: Surroundings, rule: str
    ) -> tuple[Utterance, str | None, str]:
        utterance = self._finalizer.finalize(search, around, self.offset)
        rejection = self._history.rejection_reason(
            utterance.result, rule, utterance.grammar.settings.sensitivity
        )
        return utterance, rejection, utterance.heard() if rejection else ""

    def _seconds(self, search: FirstPass, frame: int) -> float:
        return search.start * BLOCK_SECONDS + frame * self._front_end.frame_seconds
