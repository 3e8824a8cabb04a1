"""Forced alignment: which phone, and which of its states, each frame of a clip belongs to."""

from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.gmm.mrhmm import expand
from streamasr.acoustic.interface import SILENCE
from streamasr.training.data.corpus import Transcript
from streamasr.util.arrays import Floats, Ints
from streamasr.util.jit import kernel

POSITIONS = 3
# An alignment has one row for each phone. The columns from ENDS on hold the end frame (exclusive)
# of each of the phone's HMM states, which are called positions.
PHONE, STARTS_WORD, ENDS = 0, 1, 2
UNALIGNED = np.zeros((0, ENDS + POSITIONS), np.int32)
_BEAMS = (150.0, 600.0)
_PAUSE_COST = 4.0  # keeps a stop's closure from being taken for a pause
_DEAD = np.float32(-1e30)


@dataclass(frozen=True)
class PhoneLattice:
    """Phones in an order where every link goes forward. The first and last are silences."""

    phones: Ints
    starts_word: Ints
    links: Ints  # (links, 2), sorted by source

    @classmethod
    def of_words(cls, transcript: Transcript) -> PhoneLattice:
        phones, starts_word, links, open_ends = [SILENCE], [1], [], [0]
        for pronunciations in transcript:
            word_ends = []
            for pron in pronunciations:
                first = len(phones)
                links += [(end, first) for end in open_ends]
                links += [(node, node + 1) for node in range(first, first + len(pron) - 1)]
                phones += pron
                starts_word += [1] + [0] * (len(pron) - 1)
                word_ends.append(len(phones) - 1)
            links += [(end, len(phones)) for end in word_ends]
            open_ends = [*word_ends, len(phones)]
            phones.append(SILENCE)
            starts_word.append(1)
        pairs = np.array(sorted(links), np.int32).reshape(-1, 2)
        return cls(np.array(phones, np.int32), np.array(starts_word, np.int32), pairs)

    @classmethod
    def of_alignment(cls, alignment: Ints) -> PhoneLattice:
        rows = alignment[:, :ENDS]
        silence = np.array([[SILENCE, 1]], np.int32)
        rows = np.vstack([silence, rows[int(rows[0, PHONE] == SILENCE) :]])
        rows = np.vstack([rows[: len(rows) - int(rows[-1, PHONE] == SILENCE)], silence])
        nodes = np.arange(len(rows), dtype=np.int32)
        return cls(rows[:, PHONE], rows[:, STARTS_WORD], np.stack([nodes[:-1], nodes[1:]], axis=1))


def contexts(phones: Ints) -> tuple[Ints, Ints, Ints]:
    """The left neighbours, the phones and the right neighbours of a sequence."""
    padded = np.full(len(phones) + 2, SILENCE, np.int32)
    padded[1:-1] = phones
    return padded[:-2], phones, padded[2:]


def durations(alignment: Ints) -> Ints:
    """Frames in each position of each phone, flattened."""
    return np.diff(alignment[:, ENDS:].ravel(), prepend=np.int32(0))


def frame_states(alignment: Ints, tied: Ints) -> Ints:
    return np.repeat(tied[contexts(alignment[:, PHONE])].ravel(), durations(alignment))


@kernel
def _best_component(frame: Floats, rows: Floats, first: int, last: int) -> np.float32:
    best = _DEAD
    for component in range(first, last):
        total = np.float32(0)
        for k in range(len(frame)):
            total += rows[component, k] * frame[k]
        best = max(best, total)
    return best


@kernel
def _viterbi(
    frames: Floats, rows: Floats, first_component: Ints, states: Ints, links: Ints, beam: float
) -> Ints:
    """The best path as an index into `states` for each frame, or nothing if there is none."""
    size, last_phone = len(states), len(states) // POSITIONS - 1
    first_link = np.searchsorted(links[:, 0], np.arange(last_phone + 2))
    came_from = np.empty((len(frames), size), np.int32)
    now, after = np.full(size, _DEAD), np.full(size, _DEAD)
    now[0], low, high = 0, 0, 1
    for link in range(first_link[1]):  # the opening silence is optional
        now[links[link, 1] * POSITIONS] = 0
        high = links[link, 1] * POSITIONS + 1
    for t in range(len(frames)):
        for s in range(low, high):
            if now[s] > _DEAD:
                first, last = first_component[states[s]], first_component[states[s] + 1]
                now[s] += _best_component(frames[t], rows, first, last)
        if t == len(frames) - 1:
            break
        threshold, new_low, new_high = now[low:high].max() - beam, size, 0
        for s in range(low, high):
            score, now[s] = now[s], _DEAD
            if score < threshold:
                continue
            phone, inside = s // POSITIONS, s % POSITIONS < POSITIONS - 1
            for arc in range(-1, 1 if inside else first_link[phone + 1] - first_link[phone]):
                target, cost = s + arc + 1, 0.0
                if arc >= 0 and not inside:
                    target = links[first_link[phone] + arc, 1] * POSITIONS
                    cost = _PAUSE_COST if states[target] == SILENCE else 0.0
                if score - cost > after[target]:
                    after[target], came_from[t + 1, target] = score - cost, s
                new_low, new_high = min(new_low, target), max(new_high, target + 1)
        now, after, low, high = after, now, new_low, new_high
    end = size - 1
    for link in range(len(links)):  # the closing silence is optional too
        word_end = links[link, 0] * POSITIONS + POSITIONS - 1
        if links[link, 1] == last_phone and now[word_end] > now[end]:
            end = word_end
    path = np.empty(len(frames) if now[end] > _DEAD else 0, np.int32)
    for t in range(len(path) - 1, -1, -1):
        path[t] = end
        end = came_from[t, end]
    return path


def align(
    features: Floats, lattice: PhoneLattice, tied: Ints, rows: Floats, first_component: Ints
) -> Ints:
    """The forced alignment, or UNALIGNED if no path through the lattice survives.

    Triphone contexts are read from the order of the lattice's phones, so they are right only if it
    has no branches. Use monophones on a lattice that has.
    """
    if len(features) == 0 or len(lattice.links) == 0:
        return UNALIGNED
    frames = expand(features, features[:, :0])
    states = tied[contexts(lattice.phones)].ravel()
    for beam in _BEAMS:
        path = _viterbi(frames, rows, first_component, states, lattice.links, beam)
        if len(path):
            ends = np.append(np.flatnonzero(np.diff(path)) + 1, len(path)).reshape(-1, POSITIONS)
            nodes = path[ends[:, 0] - 1] // POSITIONS
            columns = [lattice.phones[nodes], lattice.starts_word[nodes], ends]
            return np.column_stack(columns).astype(np.int32)
    return UNALIGNED


def align_evenly(frames: int, transcript: Transcript) -> Ints:
    """The flat start: every state of the first pronunciations gets equally many frames."""
    phones = [SILENCE, *(phone for word in transcript for phone in word[0]), SILENCE]
    ends = np.linspace(0, frames, len(phones) * POSITIONS + 1)[1:].reshape(-1, POSITIONS)
    return np.column_stack([phones, np.zeros(len(phones)), ends.round()]).astype(np.int32)
