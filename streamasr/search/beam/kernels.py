"""The frame loop of the Viterbi beam. It knows states, edges and scores, and allocates nothing.

Each state holds a few tokens with different words behind them, cheapest first, so the n-best
survive where their paths meet. A token is a cost and a link into the history of backpointers.
"""

from typing import Any, NamedTuple

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.search.graph.phone_graph import (
    ABANDON,
    FILLER,
    NEXT,
    PAUSE,
    SYLLABLE,
    UNLABELLED,
    Completeness,
)
from streamasr.search.graph.state_graph import StateGraph
from streamasr.util.arrays import Doubles, Flags, Floats, Ints, Longs
from streamasr.util.jit import kernel, lean_kernel
from streamasr.util.simd import larger

# A link's columns: the link before it, what ended, the frame after it, and a hash of the words.
PREVIOUS, LABEL, END, WORDS = range(4)
# What `Tokens.counts` holds.
ACTIVE, LINKS, FRAME = range(3)
_INCOMPLETE = int(Completeness.INCOMPLETE)
_HISTOGRAM_BINS = 128
_NBEST_BEAM = 0.5  # of the beam
# The share of the beam that tokens inside words get while the best token is in a pause. Every word
# can start in every frame of a pause, and those tokens would be most of the search.
_PAUSE_BEAM = 2 / 3


class Tokens(NamedTuple):
    nodes: Ints
    sizes: Ints  # how many tokens each node holds
    costs: Doubles  # (nodes, tokens)
    links: Ints
    counts: Ints


class Exits(NamedTuple):
    """The edges of the emitting states. They lead past each epsilon state that has one way on."""

    target: Ints
    cost: Floats
    pdf_id: Ints  # of the target, or -1 for an epsilon state


class Scratch(NamedTuple):
    """Changed within one call only, so all searches of one graph can share it."""

    slot: Ints  # where each node's tokens are this frame, or -1
    states: Tokens
    epsilons: Tokens
    histogram: Ints
    exits: Exits


class Reports(NamedTuple):
    """A row for each block.

    Both searches use this one class. Numba takes a slow path at every call for the second of two
    tuples with the same name and fields.
    """

    costs: Doubles  # of the best token
    best_paths: Longs  # its link, what identifies its words, and part of a `PartialHypothesis`
    final_costs: Doubles
    final_links: Ints


def empty_tokens(nodes: int, nbest: int) -> Tokens:
    costs, links = np.empty((nodes, nbest)), np.empty((nodes, nbest), np.int32)
    numbers, sizes = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    return Tokens(numbers, sizes, costs, links, np.zeros(3, np.int32))


def _exits(graph: StateGraph, edges: int) -> Exits:
    states, first_edge = len(graph.pdf_id), graph.first_edge
    target, cost = graph.edge_target[:edges].copy(), graph.edge_cost[:edges].copy()
    passed = np.flatnonzero((target >= states) & (first_edge[target + 1] - first_edge[target] == 1))
    onward = first_edge[target[passed]]
    target[passed] = graph.edge_target[onward]
    cost[passed] += graph.edge_cost[onward]
    pdf_id = np.where(target < states, graph.pdf_id.take(target, mode="clip"), np.int32(-1))
    return Exits(target, cost, pdf_id)


def scratch_for(graph: StateGraph, nbest: int) -> Scratch:
    """With an `nbest` of 0, it serves only `mark_reachable`."""
    states, nodes = len(graph.pdf_id), len(graph.first_edge) - 1
    return Scratch(
        np.full(nodes, -1, np.int32),
        empty_tokens(states, nbest),
        empty_tokens(nodes - states, nbest),
        np.empty(_HISTOGRAM_BINS, np.int32),
        _exits(graph, graph.first_edge[states] if nbest else 0),
    )


@lean_kernel
def advance(
    graph: StateGraph,
    scores: Floats,
    beam: float,
    tokens: Tokens,
    history: Longs,
    scratch: Scratch,
) -> None:
    """Move `tokens` through the frames. `history` needs room for a link a token and frame.

    Indices are made unsigned, which spares numba a test for negative ones at each use.
    """
    pdf_id, self_loop_cost, labels = graph.pdf_id, graph.self_loop_cost, graph.label
    first_edge, edge_target, edge_cost = graph.first_edge, graph.edge_target, graph.edge_cost
    slot, histogram = scratch.slot, scratch.histogram
    exit_target, exit_cost, exit_pdf_id = scratch.exits
    nodes, sizes, costs, links, counts = tokens
    new_nodes, new_sizes, new_costs, new_links, _ = scratch.states
    epsilons, epsilon_sizes, epsilon_costs, epsilon_links, _ = scratch.epsilons
    nbest = costs.shape[1]

    # A closure, which numba inlines: a call would count references to every array.
    def insert(into: Tokens, used: int, node: Any, cost: float, link: int, alone: Any) -> int:
        """From the cost `alone`, a token is kept only as its node's first."""
        at_costs, at_links = into.costs, into.links
        if slot[node] < 0:
            at = np.uint32(used)
            slot[node], into.nodes[at], into.sizes[at] = used, node, 1
            at_costs[at, 0], at_links[at, 0] = cost, link
            return used + 1
        at = np.uint32(slot[node])
        first, size = at_costs[at, 0], into.sizes[at]
        if max(cost, first) >= alone:
            # Most meetings are of this kind, and it needs no branch on which token is cheaper.
            is_cheaper = cost < first
            at_costs[at, 0] = cost if is_cheaper else first
            at_links[at, 0] = link if is_cheaper else at_links[at, 0]
            return used
        k, words = 0, history[np.uint32(link), WORDS]
        while k < size and history[np.uint32(at_links[at, k]), WORDS] != words:
            k += 1
        if k == size and size < nbest:
            into.sizes[at], at_costs[at, k] = size + 1, np.inf
        k = min(k, nbest - 1)
        if cost < at_costs[at, k]:
            while k > 0 and cost < at_costs[at, k - 1]:
                at_costs[at, k], at_links[at, k] = at_costs[at, k - 1], at_links[at, k - 1]
                k -= 1
            at_costs[at, k], at_links[at, k] = cost, link
        return used

    def words_after(link: int, label: int) -> int:
        """The hash of a path's words. Abandoned ones are left out, or they'd fill the n-best."""
        while label == ABANDON and link and history[link, LABEL] != NEXT:
            link = history[link, PREVIOUS]
        words: int = history[link, WORDS]
        return words * 1000003 + label + 1 if label >= 0 or label == NEXT else words

    for t in range(len(scores)):
        reached, crossed = int(counts[ACTIVE]), 0
        frame, best, best_score = scores[t], np.inf, np.float32(-np.inf)
        for k in range(len(frame)):
            best_score = larger(best_score, frame[k])
        # Every token takes its self-loop, without a test that would be unpredictable.
        for a in range(np.uint32(reached)):
            state = np.uint32(nodes[a])
            stay, score = self_loop_cost[state], frame[np.uint32(pdf_id[state])]
            slot[state], new_nodes[a], new_sizes[a] = a, state, sizes[a]
            new_costs[a, 0], new_links[a, 0] = costs[a, 0] + stay - score, links[a, 0]
            best = min(best, new_costs[a, 0])
            token = 1
            while token < sizes[a]:
                new_costs[a, token] = costs[a, token] + stay - score
                new_links[a, token] = links[a, token]
                token += 1
        # The frame's true limits can only be lower. The n-best matter only near the best path.
        widest, alone = best + beam, best + _NBEST_BEAM * beam
        for a in range(np.uint32(counts[ACTIVE])):
            state, limit = np.uint32(nodes[a]), widest
            for token in range(np.uint32(sizes[a])):
                cost, link, label = costs[a, token], links[a, token], labels[state]
                for edge in range(np.uint32(first_edge[state]), np.uint32(first_edge[state + 1])):
                    onward, pdf = cost + exit_cost[edge], exit_pdf_id[edge]
                    score = frame[np.uint32(max(pdf, 0))]
                    arriving = onward - (score if pdf >= 0 else best_score)
                    if arriving >= limit:
                        continue
                    if label != UNLABELLED:
                        new = counts[LINKS]
                        history[new, PREVIOUS], history[new, LABEL] = link, label
                        history[new, END] = counts[FRAME]
                        history[new, WORDS] = words_after(link, label)
                        link, counts[LINKS], label = new, new + 1, UNLABELLED
                    to = np.uint32(exit_target[edge])
                    if pdf >= 0:
                        reached = insert(scratch.states, reached, to, arriving, link, alone)
                    else:
                        crossed = insert(
                            scratch.epsilons, crossed, to, onward, link, alone + best_score
                        )
                limit = alone
        for j in range(np.uint32(crossed)):
            node, limit = np.uint32(epsilons[j]), widest
            slot[node] = -1
            for token in range(np.uint32(epsilon_sizes[j])):
                cost, link = epsilon_costs[j, token], epsilon_links[j, token]
                for edge in range(np.uint32(first_edge[node]), np.uint32(first_edge[node + 1])):
                    to = np.uint32(edge_target[edge])
                    onward = cost + edge_cost[edge] - frame[np.uint32(pdf_id[to])]
                    if onward < limit:
                        reached = insert(scratch.states, reached, to, onward, link, alone)
                limit = alone

        best, leader = np.inf, 0
        for a in range(reached):
            slot[np.uint32(new_nodes[a])] = -1
            if new_costs[a, 0] < best:
                best, leader = new_costs[a, 0], a
        limit = best + beam
        if pdf_id[new_nodes[leader]] == SILENCE and frame[SILENCE] >= frame[-1]:
            for a in range(reached):
                is_far = new_costs[a, 0] >= best + _PAUSE_BEAM * beam
                is_spoken = graph.phone[np.uint32(new_nodes[a])] != SILENCE
                new_costs[a, 0] = np.inf if is_far & is_spoken else new_costs[a, 0]
        sure = limit  # states below this are kept; those up to `limit` while there is room
        room = 0
        if reached > len(nodes):
            histogram[:] = 0
            for a in range(reached):
                if new_costs[a, 0] < limit:
                    histogram[int((new_costs[a, 0] - best) / beam * (len(histogram) - 1))] += 1
            room, width = len(nodes) - 1, beam / (len(histogram) - 1)
            for level in range(len(histogram)):
                if histogram[level] > room:
                    sure, limit = best + level * width, best + (level + 1) * width
                    break
                room -= histogram[level]
        kept, has_best = 0, False
        for a in range(reached):
            cost = new_costs[a, 0]
            if cost == best and not has_best:
                has_best = True
            elif cost >= limit or kept >= len(nodes) - 1 + has_best or (cost >= sure and room <= 0):
                continue
            elif cost >= sure:
                room -= 1
            nodes[kept], size = new_nodes[a], 1
            costs[kept, 0], links[kept, 0] = cost, new_links[a, 0]
            furthest = min(best + _NBEST_BEAM * beam, cost + beam / 3)
            while size < new_sizes[a] and new_costs[a, size] < furthest:
                costs[kept, size], links[kept, size] = new_costs[a, size], new_links[a, size]
                size += 1
            sizes[kept] = size
            kept += 1
        counts[ACTIVE] = kept
        counts[FRAME] += 1


@lean_kernel
def mark_reachable(
    graph: StateGraph, tokens: Tokens, frames: int, scratch: Scratch, pdfs: Flags
) -> None:
    """Flag the pdfs whose scores the next `frames` frames can need."""
    slot, queue, epsilons = scratch.slot, scratch.states.nodes, scratch.epsilons.nodes
    first_edge, edge_target, states = graph.first_edge, graph.edge_target, len(graph.pdf_id)
    done, found, crossed = 0, tokens.counts[ACTIVE], 0
    for a in range(found):
        queue[a] = tokens.nodes[a]
        slot[queue[a]] = 0
    for _ in range(frames):
        frontier = found
        for a in range(done, frontier):
            for edge in range(first_edge[queue[a]], first_edge[queue[a] + 1]):
                node = edge_target[edge]
                if slot[node] == 0:
                    continue
                slot[node] = 0
                if node < states:
                    queue[found], found = node, found + 1
                    continue
                epsilons[crossed], crossed = node, crossed + 1
                for onward in range(first_edge[node], first_edge[node + 1]):
                    if slot[edge_target[onward]] < 0:
                        slot[edge_target[onward]] = 0
                        queue[found], found = edge_target[onward], found + 1
        done = frontier
    for a in range(found):
        slot[queue[a]] = -1
        pdfs[graph.pdf_id[queue[a]]] = True
    for j in range(crossed):
        slot[epsilons[j]] = -1


@lean_kernel
def collect_final(
    graph: StateGraph, tokens: Tokens, history: Longs, final_costs: Doubles, final_links: Ints
) -> int:
    """Fill in the cheapest distinct whole sentences, and return the best token's index."""
    costs, links, final_cost = tokens.costs, tokens.links, graph.final_cost
    final_costs[:] = np.inf
    best, last = 0, len(final_costs) - 1
    for a in range(tokens.counts[ACTIVE]):
        if costs[a, 0] < costs[best, 0]:
            best = a
        ending = final_cost[np.uint32(tokens.nodes[a])]
        for token in range(tokens.sizes[a] if ending < np.inf else 0):
            cost, link = costs[a, token] + ending, links[a, token]
            if not cost < final_costs[last]:
                break
            k = 0
            while (
                k < last
                and final_costs[k] < np.inf
                and history[final_links[k], WORDS] != history[link, WORDS]
            ):
                k += 1
            if cost < final_costs[k]:
                final_costs[k], final_links[k] = cost, link
                while k > 0 and final_costs[k] < final_costs[k - 1]:
                    final_costs[k], final_costs[k - 1] = final_costs[k - 1], final_costs[k]
                    final_links[k], final_links[k - 1] = final_links[k - 1], final_links[k]
                    k -= 1
    return best


@lean_kernel
def advance_blocks(
    graph: StateGraph,
    scores: Floats,
    beam: float,
    tokens: Tokens,
    history: Longs,
    scratch: Scratch,
    reports: Reports,
    first: int,
) -> int:
    """`advance` through (blocks, frames, pdfs) from block `first`, and report after each.

    Returns the block that it reached, which is early if `history` may have too little room.
    """
    for block in range(first, len(scores)):
        if tokens.counts[LINKS] + scores.shape[1] * tokens.costs.size > len(history):
            return block
        advance(graph, scores[block], beam, tokens, history, scratch)
        best = collect_final(
            graph, tokens, history, reports.final_costs[block], reports.final_links[block]
        )
        state, link = tokens.nodes[best], tokens.links[best, 0]
        label, last = graph.label[state], history[link]
        between_words = label in (PAUSE, FILLER, ABANDON, NEXT)
        onset = word_end = -1
        step = link
        while step:
            onset = history[step, END]
            if word_end < 0 and history[step, LABEL] >= 0:
                word_end = onset
            step = history[step, PREVIOUS]
        paused = graph.pdf_id[state] == SILENCE
        reports.costs[block] = tokens.costs[best, 0]
        row = reports.best_paths[block]
        row[0], row[1] = link, last[WORDS]
        row[2] = graph.completeness[state] if between_words else _INCOMPLETE
        row[3] = onset
        row[4] = word_end if between_words and last[LABEL] != SYLLABLE else -1
        row[5] = tokens.counts[FRAME] - last[END] if paused else 0
    return len(scores)


@kernel
def free_path(
    scores: Floats, states: Ints, slots: Ints, positions: int, phone_cost: float
) -> Floats:
    """What each frame adds to the best score of any sequence of phones, in any context.

    Each position of a phone scores as the best of its `states`. Slot 0 is silence.
    """
    size = (slots.max() // positions + 1) * positions
    paths, frame = np.full(size, -np.inf), np.empty(size, np.float32)
    gains, ended = np.empty(len(scores), np.float32), 0.0
    for t in range(len(scores)):
        frame[:] = -np.inf
        for k in range(len(states)):
            frame[slots[k]] = max(frame[slots[k]], scores[t, states[k]])
        for slot in range(size - 1, positions - 1, -1):
            arriving = paths[slot - 1] if slot % positions else ended - phone_cost
            paths[slot] = max(paths[slot], arriving) + frame[slot]
        before, ended = ended, ended + frame[0]
        for slot in range(2 * positions - 1, size, positions):
            ended = max(ended, paths[slot])
        gains[t] = ended - before
    return gains
