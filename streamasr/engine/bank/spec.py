"""The decoders that a config names, and the worker that each runs in."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from streamasr.acoustic.description import Description
from streamasr.acoustic.interface import AcousticModel, HmmTopology, Variants
from streamasr.config import bundled_names, load_config
from streamasr.errors import ConfigError
from streamasr.search.graph.builder import GraphBuilder
from streamasr.search.graph.state_graph import GraphCompiler

NORMAL, HYPERARTICULATED = _STYLES = "normal", "hyper"
_MOST_DECODERS = 64

GraphKey = tuple[str, str]  # a feature stream and a speaking style


@dataclass(frozen=True)
class DecoderSpec:
    name: str
    stream: str
    variants: Variants
    style: str

    @property
    def graph_key(self) -> GraphKey:
        """Decoders with the same key search the same graph."""
        return self.stream, self.style

    @property
    def scorer_key(self) -> tuple[str, Variants]:
        """Decoders with the same key share their scores."""
        return self.stream, self.variants


def expand_patterns(patterns: Sequence[str]) -> list[tuple[str, ...]]:
    """A pattern is a stream and its variants, as in `STREAM/quiet,noisy/normal,hyper`."""
    choices = [
        [re.split(r"\s*,\s*", part.strip()) for part in pattern.split("/")] for pattern in patterns
    ]
    every = itertools.chain.from_iterable(itertools.product(*parts) for parts in choices)
    names = list(itertools.islice(every, _MOST_DECODERS + 1))
    if len(names) > _MOST_DECODERS:
        raise ConfigError(f"bank.decoders names over {_MOST_DECODERS} decoders: leave some out")
    return names


def decoder_specs(
    patterns: Sequence[str], models: Mapping[str, AcousticModel], folder: Path
) -> list[DecoderSpec]:
    specs = []
    for stream, *parts in expand_patterns(patterns):
        name = "/".join([stream, *parts])
        if stream not in models:
            raise ConfigError(
                f"bank.decoders has {name!r}, but {folder} has no such stream: use"
                f" {' or '.join(models)}{_fitting_config(models)}"
            )
        known = [*models[stream].variant_names(), *_STYLES]
        parts = [models[stream].resolve_variant(part) for part in parts]
        if unknown := [part for part in parts if part not in known]:
            raise ConfigError(
                f"bank.decoders has {name!r}, but {stream} has no variant {unknown[0]!r}: use"
                f" {', '.join(known)}"
            )
        variants = tuple(part for part in parts if part not in _STYLES)
        style = HYPERARTICULATED if HYPERARTICULATED in parts else NORMAL
        specs.append(DecoderSpec(name, stream, variants, style))
    return specs


def _fitting_config(streams: Collection[str]) -> str:
    for name in bundled_names():
        if any(
            stream in streams for stream, *_ in expand_patterns(load_config(name).bank.decoders)
        ):
            return f", as --config {name} does"
    return ""


def variants_by_stream(specs: Iterable[DecoderSpec]) -> dict[str, set[Variants]]:
    variants: dict[str, set[Variants]] = {}
    for spec in specs:
        variants.setdefault(spec.stream, set()).add(spec.variants)
    return variants


def graph_builders(
    specs: Iterable[DecoderSpec], topologies: Mapping[str, HmmTopology], description: Description
) -> dict[GraphKey, GraphBuilder]:
    compilers = {
        stream: GraphCompiler(topology, description.streams[stream].filler_cost)
        for stream, topology in topologies.items()
    }
    return {
        spec.graph_key: GraphBuilder(
            compilers[spec.stream],
            description.phones,
            description.vowels if spec.style == HYPERARTICULATED else (),
            description.streams[spec.stream].language_weight,
        )
        for spec in specs
    }


def assign_workers(specs: Sequence[DecoderSpec], workers: int) -> list[int]:
    """Each decoder's worker. Those that share scores stay together, unless a worker would idle."""
    scorers = list(dict.fromkeys(spec.scorer_key for spec in specs))
    if len(scorers) < workers:
        return [number % workers for number in range(len(specs))]
    return [scorers.index(spec.scorer_key) % workers for spec in specs]
