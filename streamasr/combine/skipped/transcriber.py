"""Decodes an utterance without its grammar, over the general vocabulary."""

import contextlib
import functools
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.interface import AcousticModel, NoiseWeights, ScorerSource, Variants
from streamasr.config import Config, SearchConfig
from streamasr.config.dictation import DictationConfig
from streamasr.language.general_vocabulary import GeneralVocabulary, GrammarWords, grammar_words
from streamasr.language.grammar.grammar import Grammar
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.word_graph import WordGraph
from streamasr.search.alignment import Aligner, chain_graph
from streamasr.search.beam.factory import Search, SearchFactory
from streamasr.search.decoder import Decoder, prepare_blocks
from streamasr.search.graph.builder import Graph, GraphBuilder
from streamasr.util.arrays import Floats, Ints

_MAX_ACTIVE = 350  # tokens a frame at the default beam; it scales with the square of the beam
# Not `dictation.weight`: the confidence model was fitted on transcripts decoded with this weight.
_LM_WEIGHT = 1.0
_CACHED_GRAPHS = 8  # each has a lexical tree of a few megabytes


class TimedWord(NamedTuple):
    word: str  # as it is spoken
    start: int  # frames
    stop: int
    posterior: float


@dataclass(frozen=True)
class Transcript:
    words: list[TimedWord]
    score: Floats  # of each frame on its path, less that of the best state
    sound: Ints  # each frame's phone


class _PathAligner(Aligner):
    """Leaves out the phone loop, which takes most of the time and which no transcript uses."""

    def phone_loop_scores(self, scores: Floats) -> tuple[Floats, Floats]:
        zeros = np.zeros((len(scores), len(self.builder.phones)), np.float32)
        return zeros[:, 0], zeros


class _Searches:
    """One word loop. Its scratch space is used again, as that holds the look-ahead's cache."""

    def __init__(self, words: WordGraph, graph: Graph, config: Config) -> None:
        self.words, self._graph, self._config = words, graph, config
        self._spare: deque[SearchFactory] = deque(maxlen=1)

    @contextlib.contextmanager
    def start(self) -> Iterator[Search]:
        try:
            factory = self._spare.pop()
        except IndexError:  # another thread has it
            factory = SearchFactory(self._graph, self._config)
        yield factory.start()
        self._spare.append(factory)


class Transcriber:
    """Thread-safe. It scores in the caller's process, so the workers are free meanwhile."""

    def __init__(
        self,
        vocabulary: GeneralVocabulary,
        models: Mapping[str, AcousticModel],
        builders: Mapping[str, GraphBuilder],
        beam: float,
    ) -> None:
        """`models` and `builders` are by stream."""
        self._vocabulary, self._models = vocabulary, models
        self._aligners = {stream: _PathAligner(builder) for stream, builder in builders.items()}
        share = beam / SearchConfig().transcript_beam
        max_active = max(100, round(_MAX_ACTIVE * share**2))
        limits = DictationConfig(weight=_LM_WEIGHT, beam=beam, max_active=max_active)
        self._config = Config(dictation=limits)
        self._graph = functools.lru_cache(_CACHED_GRAPHS)(self._compile)
        self._scorers = functools.cache(self._load_scorers)
        self._scoring = threading.Lock()

    def warm_up(self, lexicon: Lexicon) -> None:
        """Load or compile the kernels on a tiny vocabulary, so that no speaker waits for them."""
        aligner = next(iter(self._aligners.values()))
        prons = ((aligner.builder.phones[-1],),)
        loop = GeneralVocabulary(None, lexicon).word_loop(GrammarWords((("word", prons),)))
        SearchFactory(aligner.builder.compile_any(loop), self._config).warm_up()
        scores = np.zeros((8, aligner.builder.compiler.topology.pdf_count + 1), np.float32)
        aligner.align(aligner.builder.compile(chain_graph([prons])), scores)

    def prepare(self, grammar: Grammar, stream: str) -> None:
        """Build the graph that this grammar's first transcript would otherwise wait for."""
        self._graph(stream, grammar_words(grammar))

    def _compile(self, stream: str, added: GrammarWords) -> _Searches:
        words = self._vocabulary.word_loop(added)
        return _Searches(words, self._aligners[stream].builder.compile_any(words), self._config)

    def _load_scorers(self, stream: str, variants: Variants) -> ScorerSource:
        return self._models[stream].load_scorers([variants])

    def transcribe(
        self,
        blocks: Floats,
        grammar: Grammar,
        stream: str,
        variants: Variants,
        noise: NoiseWeights,
    ) -> Transcript:
        """`blocks` are the stream's frames. The grammar only makes its own words likelier."""
        searches = self._graph(stream, grammar_words(grammar))
        scorer = self._scorers(stream, variants)(variants, noise)
        # A noise-adapted scorer fills itself in as it is used, so its threads take turns.
        is_lazy = (
            self._models[stream].adapts_to_noise(variants) or not scorer.topology.loop_has_every_pdf
        )
        with self._scoring if is_lazy else contextlib.nullcontext(), searches.start() as search:
            decoder = Decoder(scorer, search, self._aligners[stream])
            return self._decode(decoder, blocks, searches.words)

    def _decode(self, decoder: Decoder, blocks: Floats, loop: WordGraph) -> Transcript:
        decoder.advance(prepare_blocks(decoder.scorer, blocks))
        for best in decoder.hypotheses(len(blocks))[:1]:
            chain = chain_graph([loop.pronunciations[word] for word in best.words])
            if alignment := decoder.align(chain, len(blocks)):
                words = [
                    TimedWord(loop.words[word], *span, posterior)
                    for word, span, posterior in zip(
                        best.words, alignment.word_spans(), best.posteriors, strict=True
                    )
                ]
                return Transcript(words, alignment.score - alignment.best_score, alignment.sound)
        frames = blocks.shape[0] * blocks.shape[1]
        return Transcript([], np.zeros(frames, np.float32), np.zeros(frames, np.int32))
