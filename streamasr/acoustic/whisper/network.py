"""Whisper's encoder and decoder. They hold only weights, so threads may share them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamasr.acoustic.whisper.checkpoint import Checkpoint
from streamasr.acoustic.whisper.interface import Deadline
from streamasr.acoustic.whisper.layers import attend, gelu
from streamasr.util.arrays import Floats

_TAPS = 3
_ROWS_A_PASS = 256  # through the wide layers, to bound the memory that a long clip takes
_TOKENS_A_PASS = 16  # through the output layer, likewise


class KeysAndValues(NamedTuple):
    keys: Floats
    values: Floats


class _Attention:
    def __init__(self, checkpoint: Checkpoint, name: str, heads: int) -> None:
        width, self._heads = checkpoint.size("d_model"), heads
        if width % heads:
            raise ValueError("its attention heads do not divide its width")
        self.norm = checkpoint.norm(f"{name}_layer_norm", width)
        self._query, self._key, self._value, self._out = (
            checkpoint.linear(f"{name}.{part}_proj", width, width, has_bias=part != "k")
            for part in ("q", "k", "v", "out")
        )

    def project(self, rows: Floats) -> KeysAndValues:
        return KeysAndValues(self._key(rows), self._value(rows))

    def __call__(self, rows: Floats, source: KeysAndValues, mask: Floats | None = None) -> Floats:
        return self._out(attend(self._query(rows), *source, self._heads, mask))


class _Block:
    """What the encoder's and the decoder's layers have in common."""

    def __init__(self, checkpoint: Checkpoint, side: str, number: int) -> None:
        name, width = f"{side}.layers.{number}", checkpoint.size("d_model")
        hidden, heads = (checkpoint.size(f"{side}_{key}") for key in ("ffn_dim", "attention_heads"))
        self.attention = _Attention(checkpoint, f"{name}.self_attn", heads)
        self._norm = checkpoint.norm(f"{name}.final_layer_norm", width)
        self._up = checkpoint.linear(f"{name}.fc1", hidden, width)
        self._down = checkpoint.linear(f"{name}.fc2", width, hidden)

    def add_feed_forward(self, rows: Floats) -> None:
        for part in np.array_split(rows, -(-len(rows) // _ROWS_A_PASS)):
            part += self._down(gelu(self._up(self._norm(part))))


class Encoder:
    def __init__(self, checkpoint: Checkpoint) -> None:
        width, self.bands = checkpoint.size("d_model"), checkpoint.size("num_mel_bins")
        positions = checkpoint.size("max_source_positions")
        self.most_frames = 2 * positions
        self._first = checkpoint.linear("encoder.conv1", width, self.bands, _TAPS)
        self._second = checkpoint.linear("encoder.conv2", width, width, _TAPS)
        self._positions = checkpoint.array("encoder.embed_positions.weight", positions, width)
        layers = range(checkpoint.size("encoder_layers"))
        self._blocks = [_Block(checkpoint, "encoder", number) for number in layers]
        self._norm = checkpoint.norm("encoder.layer_norm", width)

    def __call__(self, log_mel: Floats, deadline: Deadline) -> Floats:
        """A row for every two frames. Fewer frames than `most_frames` use the first positions."""
        rows = gelu(self._first(_windows(log_mel, stride=1)))
        rows = gelu(self._second(_windows(rows, stride=2)))
        rows += self._positions[: len(rows)]
        for block in self._blocks:
            deadline.check()
            normal = block.attention.norm(rows)
            rows += block.attention(normal, block.attention.project(normal))
            block.add_feed_forward(rows)
        return self._norm(rows)


def _windows(rows: Floats, stride: int) -> Floats:
    windows = sliding_window_view(np.pad(rows, ((1, 1), (0, 0))), _TAPS, axis=0)[::stride]
    return windows.reshape(len(windows), -1)


class Decoder:
    def __init__(self, checkpoint: Checkpoint) -> None:
        width, heads = checkpoint.size("d_model"), checkpoint.size("decoder_attention_heads")
        self.tokens = checkpoint.size("vocab_size")
        self.most_tokens = checkpoint.size("max_target_positions")
        self.embedding = checkpoint.linear(
            "decoder.embed_tokens", self.tokens, width, has_bias=False
        )
        self.positions = checkpoint.array("decoder.embed_positions.weight", self.most_tokens, width)
        layers = range(checkpoint.size("decoder_layers"))
        self.blocks = [_Block(checkpoint, "decoder", number) for number in layers]
        self.cross_attention = [
            _Attention(checkpoint, f"decoder.layers.{number}.encoder_attn", heads)
            for number in layers
        ]
        self.norm = checkpoint.norm("decoder.layer_norm", width)

    def project(self, audio: Floats, deadline: Deadline) -> list[KeysAndValues]:
        """The encoder's output, as each layer's cross-attention reads it."""
        layers = []
        for attention in self.cross_attention:
            deadline.check()
            layers.append(attention.project(audio))
        return layers


class TokenTree:
    """The decoder's state for one clip. Sentences that begin alike share those tokens' work.

    A node is a token that follows its parent, and attends only to its ancestors and the audio.
    """

    def __init__(self, decoder: Decoder, audio: list[KeysAndValues], deadline: Deadline) -> None:
        self._decoder, self._audio, self._deadline = decoder, audio, deadline
        self._states = audio[0].keys[:0]
        self._past = [KeysAndValues(self._states, self._states) for _ in decoder.blocks]
        self._nodes: dict[tuple[int, int], int] = {}  # by parent and token
        self._paths: list[list[int]] = []  # from the root to each node
        self._waiting: list[int] = []  # the tokens of the nodes that have no state yet

    def add(self, tokens: Sequence[int]) -> list[int]:
        """The node of each token of a sequence."""
        path: list[int] = []
        for token in tokens:
            path.append(self._nodes.setdefault((path[-1] if path else -1, token), len(self._paths)))
            if path[-1] == len(self._paths):
                self._paths.append(path.copy())
                self._waiting.append(token)
        return path

    def logits(self, nodes: Sequence[int]) -> Iterator[Floats]:
        """For each node, those of the token that follows it."""
        if self._waiting:
            self._advance()
        for first in range(0, len(nodes), _TOKENS_A_PASS):
            self._deadline.check()
            yield from self._decoder.embedding(self._states[nodes[first : first + _TOKENS_A_PASS]])

    def _advance(self) -> None:
        decoder, paths = self._decoder, self._paths[len(self._states) :]
        mask = np.full((len(paths), len(self._paths)), -np.inf, np.float32)
        for row, path in zip(mask, paths, strict=True):
            row[path] = 0
        rows = decoder.embedding.weights_of(np.array(self._waiting))
        rows += decoder.positions[[len(path) - 1 for path in paths]]
        for layer, block in enumerate(decoder.blocks):
            self._deadline.check()
            normal, cross = block.attention.norm(rows), decoder.cross_attention[layer]
            pairs = zip(self._past[layer], block.attention.project(normal), strict=True)
            self._past[layer] = KeysAndValues(*map(np.concatenate, pairs))
            rows += block.attention(normal, self._past[layer], mask)
            rows += cross(cross.norm(rows), self._audio[layer])
            block.add_feed_forward(rows)
        self._states = np.concatenate([self._states, decoder.norm(rows)])
        self._waiting = []
