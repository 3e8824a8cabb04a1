"""Whisper at the level of text: how likely is this sentence, and what would it write itself?"""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from safetensors import SafetensorError

from streamasr.acoustic.whisper.checkpoint import Checkpoint
from streamasr.acoustic.whisper.features import HOP, log_mel
from streamasr.acoustic.whisper.interface import Deadline, HeardWord, TextScore
from streamasr.acoustic.whisper.network import Decoder, Encoder, KeysAndValues, TokenTree
from streamasr.acoustic.whisper.tokens import Tokens
from streamasr.audio import RATE
from streamasr.errors import ModelError
from streamasr.util.arrays import Floats

# Whisper was trained on 30 s windows. The speech and some silence cost a fraction of that.
_PADDING_SECONDS, _SHORTEST_SECONDS = 1.5, 4.0
_PEAK = 0.5
_LEAST_LOGIT = -60.0  # below the best; smaller probabilities would be slow, denormal numbers


class Whisper:
    """It keeps nothing of a clip, so threads may share it."""

    def __init__(self, folder: Path, language: str) -> None:
        try:
            self._tokens = Tokens(folder / "tokenizer.json", language)
            checkpoint = Checkpoint(folder)
            self._encoder, self._decoder = Encoder(checkpoint), Decoder(checkpoint)
            if self._tokens.count > self._decoder.tokens:
                raise ValueError("its tokenizer is of another model")
        except (OSError, ValueError, KeyError, TypeError, SafetensorError) as error:
            raise ModelError(
                f"{folder} is not a whole, multilingual Whisper model ({error}):"
                " run `streamasr download accurate --force`, or name another folder"
            ) from error
        self._silence = self._encode(np.zeros(HOP, np.float32), Deadline())
        # Loads the kernels before anyone speaks.
        self.score(np.zeros(HOP, np.float32), [["a"]], Deadline())

    def score(
        self, samples: Floats, sentences: Sequence[Sequence[str]], deadline: Deadline
    ) -> list[TextScore] | None:
        """Each sentence is given in all its spellings. None if the clip or a text is too long."""
        tokens = self._tokens
        spelt = [self._distinct(spellings) for spellings in sentences]
        longest = max(map(len, itertools.chain(*spelt))) + len(tokens.prompt + tokens.full_stop)
        if longest > self._decoder.most_tokens or not (tree := self._listen(samples, deadline)):
            return None
        heard = self._scores(tree, spelt)
        unheard = self._scores(TokenTree(self._decoder, self._silence, deadline), spelt)
        return [one._replace(prior=other.total) for one, other in zip(heard, unheard, strict=True)]

    def _scores(self, tree: TokenTree, spelt: Sequence[list[tuple[int, ...]]]) -> list[TextScore]:
        tokens, start = self._tokens, len(self._tokens.prompt) - 1
        # What may follow each node is needed for just a few tokens, so only those are kept.
        paths, wanted = {}, dict[int, set[int]]()
        for ids in itertools.chain(*spelt):
            paths[ids] = tree.add([*tokens.prompt, *ids, *tokens.full_stop])[start:]
            for node, token in itertools.zip_longest(paths[ids], ids, fillvalue=tokens.end):
                wanted.setdefault(node, set()).add(token)
        steps = {
            node: _Step(_softmax(logits), wanted[node], tokens)
            for node, logits in zip(wanted, tree.logits(list(wanted)), strict=True)
        }
        return [
            _summed([_text_score(ids, [steps[node] for node in paths[ids]]) for ids in spellings])
            for spellings in spelt
        ]

    def transcribe(
        self, samples: Floats, most_tokens: int, deadline: Deadline
    ) -> list[HeardWord] | None:
        """By greedy decoding. None if the clip is too long."""
        if not (tree := self._listen(samples, deadline)):
            return None
        tokens, written = self._tokens, list(self._tokens.prompt)
        words: list[list[tuple[int, float]]] = []
        for _ in range(min(most_tokens, self._decoder.most_tokens - len(written))):
            chances = _softmax(next(tree.logits(tree.add(written)[-1:]))[: tokens.end + 1])
            if (token := int(chances.argmax())) == tokens.end:
                break
            written.append(token)
            if not words or tokens.begins_word(token):
                words.append([])
            is_mark = token in tokens.commas + tokens.full_stops
            words[-1].append((token, 0.0 if is_mark else _Step(chances, {token}, tokens).of[token]))
        return [
            HeardWord(tokens.text([token for token, _ in word]).strip(), sum(p for _, p in word))
            for word in words
        ]

    def _distinct(self, spellings: Sequence[str]) -> list[tuple[int, ...]]:
        """A token is scored in any case, so spellings that differ only in that count once."""
        found: dict[object, tuple[int, ...]] = {}
        for ids in map(self._tokens.of, spellings):
            found.setdefault(tuple(map(self._tokens.in_any_case, ids)), tuple(ids))
        return list(found.values())

    def _listen(self, samples: Floats, deadline: Deadline) -> TokenTree | None:
        if len(samples) > self._encoder.most_frames * HOP:
            return None
        return TokenTree(self._decoder, self._encode(samples, deadline), deadline)

    def _encode(self, samples: Floats, deadline: Deadline) -> list[KeysAndValues]:
        most = self._encoder.most_frames * HOP
        length = round(RATE * max(len(samples) / RATE + _PADDING_SECONDS, _SHORTEST_SECONDS))
        # Its input is not normalised, and a microphone's gain should not matter.
        level = samples * np.float32(_PEAK / max(float(np.abs(samples).max()), 1e-6))
        padded = np.pad(level, (0, min(most, length) - len(samples)))
        audio = self._encoder(log_mel(padded, self._encoder.bands), deadline)
        return self._decoder.project(audio, deadline)


def _softmax(logits: Floats) -> Floats:
    chances = np.exp(np.maximum(logits - logits.max(), _LEAST_LOGIT))
    return np.asarray(chances / chances.sum())


class _Step:
    """What may come next. Our sentences have no commas, so a word is not blamed for lacking one."""

    def __init__(self, chances: Floats, wanted: set[int], tokens: Tokens) -> None:
        comma = float(chances[tokens.commas].sum())
        self.ends, self.stops = float(chances[tokens.end]), float(chances[tokens.full_stops].sum())
        self.stops += comma
        chances[tokens.commas] = 0
        rest = float(chances.sum())

        def log_chance(token: int) -> float:
            alike = float(chances[list(tokens.in_any_case(token))].sum())
            return math.log(max(alike / rest, math.exp(_LEAST_LOGIT)))

        self.of = {token: log_chance(token) for token in wanted}
        self.best = log_chance(int(chances[: tokens.end + 1].argmax()))


def _text_score(ids: Sequence[int], steps: Sequence[_Step]) -> TextScore:
    """`steps` go on through a full stop, with or without which the text may end."""
    each = [step.of[token] for token, step in zip(ids, steps, strict=False)]
    last = steps[len(ids)]
    return TextScore(
        words=sum(each),
        ending=math.log(last.ends + last.stops * steps[-1].ends),
        worst=min(each, default=0.0),
        best=sum(step.best for step in steps[: len(ids)]),
        tokens=len(ids),
    )


def _summed(spellings: Sequence[TextScore]) -> TextScore:
    """The likeliest spelling, with the probability of all."""
    likeliest = max(spellings, key=lambda score: score.total)
    total = float(np.logaddexp.reduce([score.total for score in spellings]))
    return likeliest._replace(words=total - likeliest.ending)
