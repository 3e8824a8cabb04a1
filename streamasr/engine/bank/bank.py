"""The decoder bank: routes each stream's frames and queries to the workers of its decoders."""

import contextlib
import dataclasses
import functools
import itertools
import weakref
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from streamasr.acoustic.interface import NoiseWeights
from streamasr.config import Config
from streamasr.engine.bank.decoder_group import (
    BankModels,
    BestPaths,
    DecodeStep,
    Graphs,
    StartUtterance,
)
from streamasr.engine.bank.pool import WorkerPool
from streamasr.engine.bank.requests import (
    AddGraphs,
    Decode,
    DecoderQuery,
    LoadModels,
    Release,
    Request,
)
from streamasr.engine.bank.spec import DecoderSpec, assign_workers, graph_builders
from streamasr.engine.bank.worker import WorkerLostError
from streamasr.engine.prompt import PromptSettings
from streamasr.errors import StreamasrError
from streamasr.frontend.pipeline import Frames
from streamasr.language.grammar.grammar import Grammar
from streamasr.search.beam.factory import SearchFactory
from streamasr.search.graph.lexical_tree import TreeGraph
from streamasr.util.memory import release_freed_memory


@dataclass(frozen=True, eq=False)
class LoadedGrammar:
    """The workers hold its graphs for as long as anything refers to it."""

    name: str
    key: int
    grammar: Grammar
    graphs: Graphs
    settings: PromptSettings = field(default_factory=PromptSettings)
    source: Mapping[str, Any] = field(default_factory=dict)  # as a control request gives it
    original: LoadedGrammar | None = None  # of a copy, so that the workers keep the graphs

    @property
    def language(self) -> str:
        return self.grammar.lexicon.language.code

    def with_settings(self, settings: PromptSettings) -> LoadedGrammar:
        return dataclasses.replace(self, settings=settings, original=self.original or self)


@dataclass(frozen=True, eq=False)
class DecoderHandle:
    """One audio stream's decoders. The workers hold them for as long as anything refers to it."""

    key: int


class DecodeRequest(NamedTuple):
    """An audio stream's next frames, for those of its decoders that are not pruned."""

    handle: DecoderHandle
    # The active grammars and the noise, if new searches begin with these frames.
    start: tuple[Sequence[LoadedGrammar], NoiseWeights] | None
    active: Sequence[int]
    frames: Frames


class Bank:
    """Thread-safe: streams take turns."""

    def __init__(self, specs: Sequence[DecoderSpec], source: BankModels, config: Config) -> None:
        self.specs, self._config = specs, config
        self.is_scheduled = True  # false for a second language's, which its streams call directly
        self._is_shedding = False
        self._keys = itertools.count()
        self._grammars: weakref.WeakSet[LoadedGrammar] = weakref.WeakSet()
        self._unused_keys: deque[int] = deque()
        self._generations: dict[int, int] = {}  # of the pool, when each handle's searches began
        count = max(1, min(config.bank.workers, len(specs)))
        self._worker_of = assign_workers(specs, count)
        setups = [LoadModels(self._specs_of(worker), source, config) for worker in range(count)]
        restore = functools.partial(_graph_requests, self._grammars)
        self.workers = WorkerPool(setups, config.bank.workers > 0, restore)
        streams = dict.fromkeys(spec.stream for spec in specs)
        topologies = {stream: source.models[stream].load_topology() for stream in streams}
        self.builders = graph_builders(specs, topologies, source.description)

    def _specs_of(self, worker: int) -> dict[int, DecoderSpec]:
        return {k: spec for k, spec in enumerate(self.specs) if self._worker_of[k] == worker}

    @property
    def is_shedding(self) -> bool:
        """Whether only one decoder is to run for each utterance, because of overload."""
        return self._is_shedding

    def shed(self) -> None:
        self._is_shedding = True

    def restore(self) -> None:
        self._is_shedding = False

    def close(self) -> None:
        self.workers.close()

    def load(self, name: str, grammar: Grammar) -> LoadedGrammar:
        graphs = {key: builder.compile_any(grammar.graph) for key, builder in self.builders.items()}
        loaded = LoadedGrammar(name, next(self._keys), grammar, graphs)
        weakref.finalize(loaded, self._unused_keys.append, loaded.key)
        # Kernels compile here, where no stream waits for them, and the workers find them cached.
        SearchFactory(next(iter(graphs.values())), self._config).warm_up()
        with self.workers.lock:
            self._grammars.add(loaded)
            try:
                self._call(dict.fromkeys(range(len(self.workers)), AddGraphs(loaded.key, graphs)))
            except WorkerLostError:
                self.workers.replace_lost()
        if any(isinstance(graph, TreeGraph) for graph in graphs.values()):
            release_freed_memory()  # building one takes several times its size
        return loaded

    def new_handle(self) -> DecoderHandle:
        handle = DecoderHandle(next(self._keys))
        weakref.finalize(handle, self._unused_keys.append, handle.key)
        return handle

    def decode(self, requests: Sequence[DecodeRequest]) -> list[BestPaths | Exception]:
        """In one message to each worker. A request that fails has its error for a reply."""
        replies: list[BestPaths | Exception] = []
        steps: dict[int, dict[int, DecodeStep]] = {}  # by worker, and by the request's index
        with self.workers.lock:
            for index, (handle, start, active, frames) in enumerate(requests):
                if start:
                    self._generations[handle.key] = self.workers.generation
                if not self._is_intact(handle.key):
                    replies.append(WorkerLostError("a worker was replaced"))
                    continue
                replies.append({})
                opening = StartUtterance([g.key for g in start[0]], start[1]) if start else None
                step = DecodeStep(handle.key, opening, active, frames)
                for worker in {self._worker_of[decoder] for decoder in active}:
                    steps.setdefault(worker, {})[index] = step
            try:
                by_worker = self._call({k: Decode([*share.values()]) for k, share in steps.items()})
            except (WorkerLostError, StreamasrError) as error:
                return [error] * len(requests)
        for worker, share in steps.items():
            for index, best_paths in zip(share, by_worker[worker], strict=True):
                if isinstance(reply := replies[index], dict):
                    reply |= best_paths
        return replies

    def query[Reply](self, request: DecoderQuery[Reply]) -> Reply:
        worker = self._worker_of[request.decoder]
        with self.workers.lock:
            if not self._is_intact(request.stream_key):
                raise WorkerLostError("a worker was replaced")
            return self._call({worker: request})[worker]

    def _is_intact(self, stream_key: int) -> bool:
        return self._generations.get(stream_key) == self.workers.generation

    def release_unused(self) -> None:
        """Free the workers' copies of the grammars and searches that nothing refers to."""
        with self.workers.lock:
            if keys := [self._unused_keys.popleft() for _ in range(len(self._unused_keys))]:
                for key in keys:
                    self._generations.pop(key, None)
                self.workers.call_all(Release(keys))

    def _call[Reply](self, requests: Mapping[int, Request[Reply]]) -> dict[int, Reply]:
        # The live workers must get their requests, even if another is found dead here.
        with contextlib.suppress(WorkerLostError):
            self.release_unused()
        return self.workers.call(requests)


def _graph_requests(grammars: Iterable[LoadedGrammar]) -> list[AddGraphs]:
    return [AddGraphs(loaded.key, loaded.graphs) for loaded in grammars]
