"""A phone graph as HMM states in flat arrays, each phone in the context of its neighbours."""

from typing import NamedTuple

import numpy as np

from streamasr.acoustic.interface import SILENCE, HmmTopology
from streamasr.errors import GrammarError
from streamasr.search.graph.phone_graph import FILLERS, UNLABELLED, Completeness, PhoneGraph
from streamasr.util.arrays import Flags, Floats, Ints, Longs

MOST_CONTEXTS = 8_000_000
# Where the sentence could go on, a cheap filler would swallow its next words in noise.
_HIDING_FACTOR = 1.5


class StateGraph(NamedTuple):
    """Emitting states come first, then epsilon states. State 0 is the opening silence."""

    pdf_id: Ints  # for each emitting state
    self_loop_cost: Floats
    label: Ints  # what leaving a state is recorded as
    final_cost: Floats  # finite only in the silences after a whole sentence
    completeness: Ints
    phone: Ints
    first_edge: Ints  # for each state of either kind, and one more
    edge_target: Ints
    edge_cost: Floats

    def pdf_ids(self) -> Ints:
        """Those that its states emit, without the filler's."""
        return np.unique(self.pdf_id)[:-1]


def ranges(counts: Longs) -> tuple[Longs, Longs]:
    """For counts [2, 1]: the owners [0, 0, 1] and the offsets [0, 1, 0]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


class _Neighbours:
    """The distinct phones on one side of each node."""

    def __init__(self, nodes: Ints, phones: Ints, node_count: int) -> None:
        pairs, index = np.unique(nodes.astype(np.int64) << 16 | phones, return_inverse=True)
        self.count = np.bincount(pairs >> 16, minlength=node_count)
        self._first = np.cumsum(self.count) - self.count
        self._phones = pairs & 0xFFFF
        self.rank = index - self._first[nodes]  # of each arc's own phone

    def phone(self, nodes: Ints, ranks: Longs) -> Longs:
        return np.asarray(self._phones[self._first[nodes] + ranks])


class _Units(NamedTuple):
    """The states of all arcs. A context is a pair of an arc and the rank of a neighbour."""

    arc: Longs
    pdf_id: Ints | Longs
    is_last: Flags
    inner: Longs  # edges between states, as source << 32 | target
    entries: tuple[Longs, Longs]  # a state, and a rank on its left
    exits: tuple[Longs, Longs]  # a state, and a rank on its right


class GraphCompiler:
    def __init__(self, topology: HmmTopology, filler_cost: float) -> None:
        self.topology, tied, positions = topology, topology.tied, topology.tied.shape[3]
        self._halves = tied[:, :, 0, 0], tied[0, :, :, -1]
        self._has_halves = (
            positions == 2
            and (tied[..., 0] == self._halves[0][:, :, None]).all()
            and (tied[..., 1] == self._halves[1]).all()
            and (tied[:, SILENCE + 1 :, :, 0] != tied[:, SILENCE + 1 :, :, 1]).all()
        )
        if not self._has_halves:
            chains = tied.reshape(-1, positions)
            keys = np.ravel_multi_index(tuple(chains.T), (topology.pdf_count,) * positions)
            _, examples, chain_of = np.unique(keys, return_index=True, return_inverse=True)
            chains = chains[examples]  # each distinct sequence of states
            repeated = np.diff(chains, prepend=-1) == 0  # ML-SSS pads its shorter chains so
            self._chains = np.take_along_axis(chains, repeated.argsort(kind="stable"), axis=1)
            self._lengths = (~repeated).sum(axis=1)
            self._chain_of = chain_of.reshape(tied.shape[:3])
        self._filler = topology.pdf_count
        self._self_loop = np.append(topology.self_loop_cost, filler_cost).astype(np.float32)
        self._exit = np.append(topology.exit_cost, filler_cost).astype(np.float32)

    def _chain_units(self, graph: PhoneGraph, before: _Neighbours, after: _Neighbours) -> _Units:
        """An arc gets a chain of states for each distinct way that its contexts are tied."""
        arc, offset = ranges(before.count[graph.source] * after.count[graph.target])
        source, target = graph.source[arc], graph.target[arc]
        left, right = np.divmod(offset, after.count[target])
        chain = self._chain_of[
            before.phone(source, left), graph.phone[arc], after.phone(target, right)
        ]
        copies, copy = np.unique(arc * len(self._chains) + chain, return_inverse=True)
        copy_arc, copy_chain = np.divmod(copies, len(self._chains))
        lengths = np.where(graph.phone[copy_arc] == SILENCE, 1, self._lengths[copy_chain])
        owner, position = ranges(lengths)
        last, is_last = np.cumsum(lengths) - 1, position == lengths[owner] - 1
        inner = np.flatnonzero(~is_last)
        return _Units(
            copy_arc[owner],
            self._chains[copy_chain[owner], position],
            is_last,
            inner << 32 | inner + 1,
            ((last - lengths + 1)[copy], left),
            (last[copy], right),
        )

    def _half_units(self, graph: PhoneGraph, before: _Neighbours, after: _Neighbours) -> _Units:
        """Each half of a phone has one context, so its states serve all those of the other."""
        entering, left = ranges(before.count[graph.source])
        leaving, right = ranges(after.count[graph.target])
        first = self._halves[0][before.phone(graph.source[entering], left), graph.phone[entering]]
        second = self._halves[1][graph.phone[leaving], after.phone(graph.target[leaving], right)]
        is_speech = (graph.phone != SILENCE).astype(np.int64)  # a silence has only a first half
        keys = np.r_[entering << 32 | first, leaving << 32 | is_speech[leaving] << 31 | second]
        keys, state = np.unique(keys, return_inverse=True)
        arc, is_second = keys >> 32, keys >> 31 & 1 == 1
        seconds = np.bincount(arc[is_second], minlength=len(graph.phone))
        source, offset = ranges(np.where(is_second, 0, seconds[arc]))
        target = (np.bincount(arc).cumsum() - seconds)[arc[source]] + offset
        return _Units(
            arc,
            keys & 0x7FFFFFFF,
            is_second | (is_speech[arc] == 0),
            source << 32 | target,
            (state[: len(left)], left),
            (state[len(left) :], right),
        )

    def compile(self, graph: PhoneGraph) -> StateGraph:
        return self.compile_with_arcs(graph)[0]

    def compile_with_arcs(self, graph: PhoneGraph) -> tuple[StateGraph, Ints]:
        """Also each state's arc. An epsilon state stands between one phone and another."""
        before = _Neighbours(graph.target, graph.phone, len(graph.completeness))
        after = _Neighbours(graph.source, graph.phone, len(graph.completeness))
        contexts = (before.count[graph.source] * after.count[graph.target]).sum()
        if contexts > MOST_CONTEXTS:
            raise GrammarError(
                f"the grammar has {contexts:,} phones in context, and the limit is"
                f" {MOST_CONTEXTS:,}: split it, or use its long lists in fewer places"
            )
        units = (self._half_units if self._has_halves else self._chain_units)(graph, before, after)
        state_arc = units.arc
        pdf_id = np.where(np.isin(graph.label[state_arc], FILLERS), self._filler, units.pdf_id)

        sizes = before.count * after.count
        first_epsilon = len(pdf_id) + np.cumsum(sizes) - sizes
        (first, left), (last, right) = units.entries, units.exits
        source, target = graph.source[state_arc[first]], graph.target[state_arc[last]]
        entered = first_epsilon[source] + left * after.count[source] + after.rank[state_arc[first]]
        exited = first_epsilon[target] + before.rank[state_arc[last]] * after.count[target] + right
        edges = np.sort(np.concatenate([units.inner, last << 32 | exited, entered << 32 | first]))
        edges = edges[np.diff(edges, prepend=-1) > 0]
        edge_source, edge_target = edges >> 32, edges & 0xFFFFFFFF
        first_edge = np.r_[0, np.bincount(edge_source, None, len(pdf_id) + sizes.sum()).cumsum()]
        from_states = first_edge[len(pdf_id)]
        node, is_quiet = graph.target[state_arc], graph.phone[state_arc] == SILENCE
        may_hide_words = (pdf_id == self._filler) & np.isin(
            graph.completeness[node], (Completeness.INCOMPLETE, Completeness.EXTENDABLE)
        )
        factor = np.where(may_hide_words, np.float32(_HIDING_FACTOR), np.float32(1))
        edge_cost = [
            (factor * self._exit[pdf_id])[edge_source[:from_states]],
            graph.cost[state_arc[edge_target[from_states:]]],
        ]
        states = StateGraph(
            pdf_id=pdf_id.astype(np.int32),
            self_loop_cost=factor * self._self_loop[pdf_id],
            label=np.where(units.is_last, graph.label[state_arc], np.int32(UNLABELLED)),
            final_cost=np.where(is_quiet, graph.final_cost[node], np.float32(np.inf)),
            completeness=graph.completeness[node],
            phone=graph.phone[state_arc],
            first_edge=first_edge.astype(np.int32),
            edge_target=edge_target.astype(np.int32),
            edge_cost=np.concatenate(edge_cost),
        )
        return states, state_arc.astype(np.int32)
