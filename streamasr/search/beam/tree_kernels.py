"""The frame loop of the beam over lexical trees, with a bigram and its look-ahead.

A state holds a token for each word that came before it, so each history has its own copy of the
tree, made only where the search goes (Ortmanns, Ney and Eiden, "Language-Model Look-Ahead for
Large Vocabulary Speech Recognition"). A token's cost includes that of the likeliest word below it.
"""

from typing import NamedTuple

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.search.beam.kernels import Reports
from streamasr.search.graph.lexical_tree import Branches, Successors
from streamasr.search.graph.phone_graph import FILLER, PAUSE, Completeness
from streamasr.search.graph.state_graph import StateGraph
from streamasr.util.arrays import Doubles, Floats, Ints, Longs
from streamasr.util.jit import lean_kernel
from streamasr.util.simd import larger

# A token's columns. The last three are frames: when it entered its state, last spoke, and began.
NODE, WORD, LINK, SINCE, SPOKE, ONSET = range(6)
COST, AHEAD = range(2)  # and those of its costs: the whole, and the look-ahead's part
# A link is a word's end: its best predecessor, its word, the frame after it, and the state left.
PREVIOUS, LABEL, END, STATE = range(4)
ACTIVE, LINKS, ARCS, FRAME = range(4)
_INCOMPLETE = int(Completeness.INCOMPLETE)
_BINS = 256
_SLACK = 0.05  # of the beam, by which a narrowed one widens each frame
_CACHE_BITS = 17
_MIXER = 0x9E3779B1


class Tokens(NamedTuple):
    rows: Ints
    costs: Doubles


class Trellis(NamedTuple):
    """One search. An arc of its lattice joins two links, and has a word's cost and its bigram's."""

    tokens: Tokens
    links: Ints
    link_costs: Doubles
    arcs: Ints
    arc_costs: Floats
    counts: Ints
    width: Doubles  # the beam, while too many tokens narrow it


class Scratch(NamedTuple):
    """All searches of one graph can share it: the cache changes no result."""

    slots: Ints  # a hash table of this frame's tokens, or -1
    used_slots: Ints
    reached: Tokens
    crossing: Tokens  # at epsilon states
    link_of: Ints  # for each state, the link that left it last
    cached_keys: Longs
    cached_costs: Floats
    histogram: Ints


def empty_tokens(count: int) -> Tokens:
    return Tokens(np.empty((count, 6), np.int32), np.empty((count, 2)))


def scratch_for(graph: StateGraph, most_active: int) -> Scratch:
    room = 4 * most_active
    return Scratch(
        np.full(4 << room.bit_length(), -1, np.int32),
        np.empty(2 * room, np.int32),
        empty_tokens(room),
        empty_tokens(room),
        np.zeros(len(graph.pdf_id), np.int32),
        np.full(1 << _CACHE_BITS, -1, np.int64),
        np.empty(1 << _CACHE_BITS, np.float32),
        np.empty(_BINS, np.int32),
    )


@lean_kernel
def _advance(
    graph: StateGraph,
    branches: Branches,
    successors: Successors,
    histories: Ints,
    log_likelihoods: Floats,
    settings: tuple[float, float, float],
    trellis: Trellis,
    scratch: Scratch,
) -> None:
    """One frame. The lattice needs room for a link and an arc for each token."""
    pdf_id, self_loop_cost, labels, phone = (
        graph.pdf_id,
        graph.self_loop_cost,
        graph.label,
        graph.phone,
    )
    first_edge, edge_target, edge_cost = graph.first_edge, graph.edge_target, graph.edge_cost
    branch_of, first_leaf, stop_leaf, unigram, in_class = branches
    first_successor, leaves, bigrams, backoffs = successors
    (rows, costs), links, link_costs, arcs, arc_costs, counts, width = trellis
    slots, used_slots, link_of = scratch.slots, scratch.used_slots, scratch.link_of
    new_rows, new_costs = scratch.reached
    epsilons, epsilon_costs = scratch.crossing
    cached_keys, cached_costs = scratch.cached_keys, scratch.cached_costs
    beam, weight, word_cost = settings
    frame, states, room = counts[FRAME], len(pdf_id), len(new_rows)

    # Closures, which numba inlines: a call would count references to every array.
    def look_ahead(word: int, branch: int) -> float:
        history = histories[word]
        key = np.int64(history) << 32 | branch
        at = (history * _MIXER + branch) & (1 << _CACHE_BITS) - 1
        if cached_keys[at] != key:
            low, high = first_successor[history], first_successor[history + 1]
            stop = high
            while low < high:
                middle = (low + high) >> 1
                if leaves[middle] < first_leaf[branch]:
                    low = middle + 1
                else:
                    high = middle
            least = backoffs[history] + unigram[branch]
            while low < stop and leaves[low] < stop_leaf[branch]:
                least, low = min(least, bigrams[low]), low + 1
            cached_keys[at], cached_costs[at] = key, least + in_class[branch]
        return weight * (np.float64(cached_costs[at]) + word_cost)

    def insert(
        into: Ints,
        at_costs: Doubles,
        base: int,
        used: int,
        token: tuple[int, int, int, int, int, int],
        cost: float,
        ahead: float,
    ) -> int:
        """Returns how many rows are used now. In the table, they count from `base`."""
        node, word = token[0], token[1]
        at = ((node * _MIXER + word) * _MIXER >> 20) & len(slots) - 1
        row = slots[at] - base
        while slots[at] >= 0 and not (
            0 <= row < used and into[row, NODE] == node and into[row, WORD] == word
        ):
            at = (at + 1) & len(slots) - 1
            row = slots[at] - base
        if slots[at] < 0:
            if used == room:
                return used
            slots[at], used_slots[base + used] = base + used, at
            row, used = used, used + 1
        elif cost >= at_costs[row, COST]:
            return used
        into[row, NODE], into[row, WORD], into[row, LINK] = node, word, token[2]
        into[row, SINCE], into[row, SPOKE], into[row, ONSET] = token[3], token[4], token[5]
        at_costs[row, COST], at_costs[row, AHEAD] = cost, ahead
        return used

    best_score, best, leader = np.float32(-np.inf), np.inf, 0
    for k in range(len(log_likelihoods)):
        best_score = larger(best_score, log_likelihoods[k])
    for a in range(counts[ACTIVE]):
        staying = (
            costs[a, COST] + self_loop_cost[rows[a, NODE]] - log_likelihoods[pdf_id[rows[a, NODE]]]
        )
        if staying < best:
            best, leader = staying, a
    limit, first_link, reached, crossed = best + width[0], counts[LINKS], 0, 0
    for turn in range(counts[ACTIVE]):
        a = (
            leader if turn == 0 else 0 if turn == leader else turn
        )  # the best goes first, so it fits
        state, word, link = rows[a, NODE], rows[a, WORD], rows[a, LINK]
        cost, ahead, spoke, onset = costs[a, COST], costs[a, AHEAD], rows[a, SPOKE], rows[a, ONSET]
        staying = cost + self_loop_cost[state] - log_likelihoods[pdf_id[state]]
        if staying < limit:
            token = state, word, link, rows[a, SINCE], spoke, onset
            reached = insert(new_rows, new_costs, 0, reached, token, staying, ahead)
        spoke, onset = frame if phone[state] != SILENCE else spoke, frame if onset < 0 else onset
        label = labels[state]
        for edge in range(first_edge[state], first_edge[state + 1]):
            to, onward = edge_target[edge], cost + edge_cost[edge]
            arriving = onward - (log_likelihoods[pdf_id[to]] if to < states else best_score)
            if arriving >= limit:
                continue
            if label >= 0:
                new = link_of[state]
                if not (first_link <= new < counts[LINKS] and links[new, STATE] == state):
                    new = link_of[state] = counts[LINKS]
                    links[new, LABEL], links[new, END], links[new, STATE] = label, frame, state
                    link_costs[new], counts[LINKS] = np.inf, new + 1
                if cost < link_costs[new]:
                    links[new, PREVIOUS], link_costs[new] = link, cost
                arc = counts[ARCS]
                arcs[arc, 0], arcs[arc, 1], counts[ARCS] = link, new, arc + 1
                arc_costs[arc, COST], arc_costs[arc, AHEAD] = cost - link_costs[link], ahead
                word, link, ahead, label = label, new, 0.0, -1
            token = to, word, link, frame, spoke, onset
            if to < states:
                reached = insert(new_rows, new_costs, 0, reached, token, arriving, ahead)
            else:
                crossed = insert(epsilons, epsilon_costs, room, crossed, token, onward, ahead)
    for j in range(crossed):
        epsilon, word, link = epsilons[j, NODE], epsilons[j, WORD], epsilons[j, LINK]
        for edge in range(first_edge[epsilon], first_edge[epsilon + 1]):
            to = edge_target[edge]
            arriving = epsilon_costs[j, COST] + edge_cost[edge] - log_likelihoods[pdf_id[to]]
            if arriving >= limit:
                continue
            ahead, branch = epsilon_costs[j, AHEAD], branch_of[to]
            if first_leaf[branch] < stop_leaf[branch]:
                ahead = look_ahead(word, branch)
                arriving += ahead - epsilon_costs[j, AHEAD]
            if arriving < limit:
                token = to, word, link, frame, epsilons[j, SPOKE], epsilons[j, ONSET]
                reached = insert(new_rows, new_costs, 0, reached, token, arriving, ahead)
    for j in range(crossed):
        slots[used_slots[room + j]] = -1
    for a in range(reached):
        slots[used_slots[a]] = -1
    _prune(scratch.reached, int(reached), beam, scratch.histogram, trellis)


@lean_kernel
def _prune(reached: Tokens, count: int, beam: float, histogram: Ints, trellis: Trellis) -> None:
    """Keep the tokens within the beam, or as many of the best as there is room for."""
    new_rows, new_costs = reached
    rows, costs = trellis.tokens
    leader = 0
    for a in range(count):
        if new_costs[a, COST] < new_costs[leader, COST]:
            leader = a
    best, width = new_costs[leader, COST], beam
    if count > len(rows):
        histogram[:] = 0
        for a in range(count):
            histogram[int(min(1.0, (new_costs[a, COST] - best) / beam) * (_BINS - 1))] += 1
        total = 0
        for level in range(_BINS - 1):
            total += histogram[level]
            if total > len(rows):
                width = (level + 1) * beam / (_BINS - 1)
                break
    kept = 0
    for turn in range(count):
        a = leader if turn == 0 else 0 if turn == leader else turn
        if new_costs[a, COST] < best + width and kept < len(rows):
            for k in range(ONSET + 1):
                rows[kept, k] = new_rows[a, k]
            costs[kept, COST], costs[kept, AHEAD] = new_costs[a, COST], new_costs[a, AHEAD]
            kept += 1
    trellis.counts[ACTIVE], trellis.width[0] = kept, min(beam, width + _SLACK * beam)


@lean_kernel
def _collect_final(
    graph: StateGraph, trellis: Trellis, final_costs: Doubles, final_links: Ints
) -> None:
    """The cheapest links that end a sentence, in no order."""
    rows, costs = trellis.tokens
    final_costs[:], final_links[:] = np.inf, 0
    worst = 0
    for a in range(trellis.counts[ACTIVE]):
        link, cost = rows[a, LINK], costs[a, COST] + graph.final_cost[rows[a, NODE]]
        if link and cost < final_costs[worst]:
            at = worst
            for k in range(len(final_links)):
                if final_links[k] == link:
                    at = k
            final_costs[at], final_links[at] = min(cost, final_costs[at]), link
            for k in range(len(final_costs)):
                worst = k if final_costs[k] > final_costs[worst] else worst


@lean_kernel
def advance_blocks(
    graph: StateGraph,
    branches: Branches,
    successors: Successors,
    histories: Ints,
    scores: Floats,
    settings: tuple[float, float, float],
    trellis: Trellis,
    scratch: Scratch,
    reports: Reports,
    first: int,
) -> int:
    """As `kernels.advance_blocks`. `settings` are the beam, the LM's weight, and a word's cost."""
    rows, costs = trellis.tokens
    for block in range(first, len(scores)):
        used = max(trellis.counts[LINKS], trellis.counts[ARCS])
        if used + scores.shape[1] * len(rows) > len(trellis.arcs):
            return block
        for t in range(scores.shape[1]):
            log_likelihoods = scores[block, t]
            _advance(
                graph, branches, successors, histories, log_likelihoods, settings, trellis, scratch
            )
            trellis.counts[FRAME] += 1
        _collect_final(graph, trellis, reports.final_costs[block], reports.final_links[block])
        state, link, row = rows[0, NODE], rows[0, LINK], reports.best_paths[block]
        between_words = graph.label[state] in (PAUSE, FILLER)
        reports.costs[block] = costs[0, COST]
        row[0], row[1] = link, graph.completeness[state] if between_words else _INCOMPLETE
        row[2], row[3] = rows[0, ONSET], rows[0, SPOKE] if between_words and link else -1
        row[4] = trellis.counts[FRAME] - rows[0, SINCE] if graph.pdf_id[state] == SILENCE else 0
    return len(scores)
