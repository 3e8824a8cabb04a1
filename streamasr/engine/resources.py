"""Builds what the streams of one recognizer share, and wires each new stream to it."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

from streamasr.acoustic.model_dir import GENERAL_NGRAMS, ModelFolder, bundled_model, bundled_ngrams
from streamasr.acoustic.noise.site import NoiseModelSet
from streamasr.acoustic.registry import open_models
from streamasr.capture.writer import CaptureWriter
from streamasr.combine.confidence.features import FEATURE_NAMES
from streamasr.combine.interface import Rescorer, SecondOpinion
from streamasr.combine.rescorers.at_hmm import at_hmm_rescorers
from streamasr.combine.rescorers.prosody import prosody_rescorers
from streamasr.combine.rescorers.style import StyleRescorer
from streamasr.combine.second_opinion.opinion import open_second_opinion
from streamasr.combine.selection import Candidate
from streamasr.combine.skipped.transcriber import Transcriber
from streamasr.config import Config
from streamasr.engine.bank.bank import Bank, LoadedGrammar
from streamasr.engine.bank.decoder_group import BankModels
from streamasr.engine.bank.spec import DecoderSpec, decoder_specs, variants_by_stream
from streamasr.engine.online.audio_buffer import AudioBuffer
from streamasr.engine.online.completion import CompletionEstimator
from streamasr.engine.online.endpoint import Endpointer
from streamasr.engine.online.event_builder import EventBuilder
from streamasr.engine.online.finalization.finalize import Finalizer
from streamasr.engine.online.multilingual import MultilingualDecoder
from streamasr.engine.online.noise_tracker import NoiseTracker
from streamasr.engine.online.online_decoder import OnlineDecoder
from streamasr.engine.online.processor import StreamProcessor
from streamasr.engine.online.segment_events import SpeechEnd
from streamasr.engine.online.segmenter import Segmenter, SegmenterSettings
from streamasr.engine.tasks import run_task
from streamasr.engine.wake.gate import WakeGate
from streamasr.engine.wake.spotter import WakeModel, WakePhrases
from streamasr.engine.wake.window import ListeningWindow
from streamasr.errors import ConfigError, ModelError
from streamasr.events import Run
from streamasr.frontend.pipeline import BLOCK_SECONDS, FrontEndSpec
from streamasr.language.general_vocabulary import GeneralVocabulary
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.wake import compile_wake_phrases
from streamasr.search.alignment import Aligner
from streamasr.util.arrays import Floats


def _open_folder(config: Config) -> ModelFolder:
    folder = ModelFolder(config.model or bundled_model(config.language))
    if (language := folder.description.language) != config.language:
        raise ConfigError(f"{folder.path} is a model for {language!r}: set that language")
    for stream in folder.description.streams.values():
        for kind, known in FEATURE_NAMES.items():
            if unknown := stream.confidence[kind].keys() - known:
                raise ModelError(
                    f"{folder.path} weighs an unknown confidence feature, {min(unknown)!r:.40}:"
                    " upgrade streamasr"
                )
    return folder


class RecognizerResources:
    """`extra_rescorers` run last. Offline tools use them to see each n-best list.

    They may also give a `second_opinion`, in place of the config's.
    """

    def __init__(
        self,
        config: Config,
        extra_rescorers: Sequence[Rescorer] = (),
        second_opinion: SecondOpinion | None = None,
    ) -> None:
        self._config, self.folder = config, _open_folder(config)
        second_opinion = second_opinion or open_second_opinion(config.accurate, self.folder)
        description, models = self.folder.description, open_models(self.folder, config)
        self._models = models
        self._noises = NoiseModelSet(self.folder, config.site)
        specs = decoder_specs(config.bank.decoders, models, self.folder.path)
        self._adapts = any(models[spec.stream].adapts_to_noise(spec.variants) for spec in specs)
        self._candidates = [self._candidate(spec) for spec in specs]
        variants, tracker = variants_by_stream(specs), config.frontend.f0_tracker
        self.bank = Bank(
            specs, BankModels(models, description, self._noises.default_weights), config
        )
        try:
            self.front_end = FrontEndSpec(
                {stream: models[stream].load_feature_type() for stream in variants},
                description.f0_tracker if tracker == "model" else tracker,
            )
            self.style = StyleRescorer(variants, self.folder, config)
            rescorers: list[Rescorer] = [
                self.style,
                *at_hmm_rescorers(config.at_hmm, self.folder),
                *prosody_rescorers(config.prosody, self.folder),
                *extra_rescorers,
            ]
            self.lexicon = Lexicon.load(self.folder.path / "lexicon")
            general = bundled_ngrams(config.language, GENERAL_NGRAMS)
            builders = {
                stream: dataclasses.replace(builder, pause_after=())
                for (stream, _), builder in self.bank.builders.items()
            }
            self._transcriber = Transcriber(
                GeneralVocabulary(general, self.lexicon),
                models,
                builders,
                config.search.transcript_beam,
            )
            self._transcriber.warm_up(self.lexicon)
        except BaseException:
            self.bank.close()
            raise
        self._finalizer = Finalizer(
            self.bank,
            self.front_end,
            description,
            rescorers,
            self._transcriber,
            config.bank.merge_streams,
            second_opinion,
        )

    def _candidate(self, spec: DecoderSpec) -> Candidate:
        stream, margin = (
            self.folder.description.streams[spec.stream],
            self._config.bank.sleep_margin,
        )
        return Candidate(
            spec.stream, spec.style, margin, stream.variant_margin * margin, stream.switch_margin
        )

    @functools.cached_property
    def _wake_model(self) -> WakeModel:
        """The base model of the leading stream, in this process."""
        spec = self.bank.specs[0]
        scorers = self._models[spec.stream].load_scorers([()])
        builder = dataclasses.replace(self.bank.builders[spec.graph_key], pause_after=())
        stream = self.folder.description.streams[spec.stream]
        return WakeModel(
            spec.stream,
            scorers((), self._noises.default_weights),
            Aligner(builder),
            lambda blocks, grammar: self._transcriber.transcribe(
                blocks, grammar, spec.stream, (), self._noises.default_weights
            ),
            stream.filler_cost,
            stream.confidence["wake"],
            threshold=1 - self._config.wake.sensitivity,
        )

    def prepare(self, grammar: LoadedGrammar) -> None:
        """Do now what the first result of this grammar would wait for."""
        if not grammar.grammar.graph.free:
            self._transcriber.prepare(grammar.grammar, self.bank.specs[0].stream)

    def wake_phrases(self, phrases: Sequence[str], lexicon: Lexicon, seconds: float) -> WakePhrases:
        grammar, model = compile_wake_phrases(phrases, lexicon), self._wake_model
        return WakePhrases(model, grammar, model.compile(grammar), seconds)

    def start_decoder(
        self, grammars: Sequence[LoadedGrammar], window: ListeningWindow, offset: float
    ) -> OnlineDecoder:
        config, front_end, audio = self._config, self.front_end, AudioBuffer()
        settings = SegmenterSettings(
            frames_a_block=front_end.frames_a_block,
            look_ahead=front_end.delay,
            pre_roll=round(config.frontend.pre_roll / BLOCK_SECONDS),
            uses_vad=config.frontend.vad,
            has_gate=len(self._candidates) > 1 or self._adapts,
        )
        endpointer = Endpointer(
            config.endpoint, front_end.frame_seconds, front_end.delay * BLOCK_SECONDS
        )
        leading = self.folder.description.streams[self.bank.specs[0].stream]
        return OnlineDecoder(
            bank=self.bank,
            candidates=self._candidates,
            front_end=front_end,
            audio=audio,
            segmenter=Segmenter(settings, endpointer, audio),
            completion=CompletionEstimator(leading.confidence["finished"], front_end, audio),
            noise=NoiseTracker(audio, self._noises.gmm, self._noises.default_weights, self._adapts),
            finalizer=self._finalizer,
            wake=WakeGate(window, offset),
            grammars=grammars,
            offset=offset,
            threshold=1 - config.sensitivity,
        )

    def start_stream(
        self,
        grammars: Callable[[], Sequence[LoadedGrammar]],
        rate: float,
        source: str,
        run: Run,
        push_to_talk: bool,
        wake: Callable[[], WakePhrases | None] = lambda: None,
        guest: Callable[[str], RecognizerResources] | None = None,
        capture: CaptureWriter | None = None,
    ) -> StreamProcessor:
        """`guest` gives the resources of another language."""
        home = self._config.language

        def start(
            language: str, own: Sequence[LoadedGrammar], window: ListeningWindow, offset: float
        ) -> OnlineDecoder:
            resources = guest(language) if guest and language != home else self
            return resources.start_decoder(own, window, offset)

        events = EventBuilder(run, source)
        return StreamProcessor(
            self.bank,
            functools.partial(MultilingualDecoder, start, home),
            grammars,
            ListeningWindow(wake),
            events,
            rate,
            push_to_talk,
            capture,
        )

    def decode_clip(self, samples: Floats, grammar: LoadedGrammar) -> list[SpeechEnd]:
        """Its utterances before any is accepted or rejected, for calibration and other tools."""
        decoder = self.start_decoder((grammar,), ListeningWindow(lambda: None), 0.0)
        events = run_task(self.bank, decoder.push(samples))
        events += run_task(self.bank, decoder.close("end_of_audio"))
        return [event for event in events if isinstance(event, SpeechEnd)]
