"""Our Whisper computes what a plain PyTorch implementation does."""

import numpy as np
import pytest
import torch

from streamasr.acoustic.whisper import store
from streamasr.acoustic.whisper.checkpoint import Checkpoint
from streamasr.acoustic.whisper.features import log_mel
from streamasr.acoustic.whisper.interface import Deadline
from streamasr.acoustic.whisper.model import Whisper
from streamasr.acoustic.whisper.network import Decoder, Encoder, TokenTree
from streamasr.acoustic.whisper.tokens import Tokens
from streamasr.audio import RATE
from tests.support.clips import clip
from tests.support.whisper_reference import ReferenceWhisper

pytestmark = pytest.mark.slow

WINDOW = 4 * RATE
SAMPLES = clip("two coffees please")
PADDED = np.pad(SAMPLES * 0.5 / np.abs(SAMPLES).max(), (0, WINDOW - len(SAMPLES)))


def ours(folder, sequences):
    """All the sequences in one pass."""
    checkpoint = Checkpoint(folder)
    audio = Encoder(checkpoint)(log_mel(PADDED, 80), Deadline())
    decoder = Decoder(checkpoint)
    tree = TokenTree(decoder, decoder.project(audio, Deadline()), Deadline())
    paths = [tree.add(tokens) for tokens in sequences]
    return [torch.tensor(np.array([*tree.logits(p)])).log_softmax(-1).numpy() for p in paths]


@pytest.fixture(scope="module")
def reference(whisper_folder):
    return ReferenceWhisper(whisper_folder, PADDED)


@pytest.fixture(scope="module")
def tokens(whisper_folder):
    return Tokens(whisper_folder / "tokenizer.json", "en")


def test_the_spectrogram(reference):
    np.testing.assert_allclose(log_mel(PADDED, 80), reference.features.T, atol=2e-4)


def test_sentences_that_share_their_start_are_each_scored_as_if_alone(
    whisper_folder, reference, tokens
):
    texts = ["two coffees please", "two ticket", "cancel my order of twenty quiches", "two"]
    sequences = [tokens.prompt + tokens.of(text) for text in texts]
    for sequence, found in zip(sequences, ours(whisper_folder, sequences), strict=True):
        np.testing.assert_allclose(found, reference.compute_log_probabilities(sequence), atol=3e-3)


def test_a_score_sums_cases_and_spellings_and_forgives_commas(whisper_folder, reference, tokens):
    def expected(text):
        ids = tokens.of(text)
        chances = np.exp(
            reference.compute_log_probabilities(tokens.prompt + ids + tokens.full_stop)
        )[3:]
        words = [
            row[list(tokens.in_any_case(token))].sum() / (1 - row[tokens.commas].sum())
            for token, row in zip(ids, chances, strict=False)
        ]
        marks = chances[-2, tokens.full_stops + tokens.commas].sum()
        return np.prod(words) * (chances[-2, tokens.end] + marks * chances[-1, tokens.end])

    assert len(tokens.in_any_case(*tokens.of("one"))) == 3
    sentences = [["One ticket", "one ticket", "1 ticket"], ["cancel"]]
    both, alone = Whisper(whisper_folder, "en").score(SAMPLES, sentences, Deadline())
    wanted = np.log([expected("One ticket") + expected("1 ticket"), expected("cancel")])
    np.testing.assert_allclose([both.total, alone.total], wanted, atol=3e-3)


def test_greedy_decoding(whisper_folder, reference, tokens):
    written = list(tokens.prompt)
    for _ in range(8):
        written.append(
            int(reference.compute_log_probabilities(written)[-1, : tokens.end + 1].argmax())
        )
    heard = Whisper(whisper_folder, "en").transcribe(SAMPLES, 8, Deadline())
    assert len(set(written[4:])) > 1
    assert "".join(word.text for word in heard) == tokens.text(written[4:]).replace(" ", "")


def test_the_published_weights_lose_little_in_eight_bits():
    folder = store.default_folder()
    if not (folder / "model.safetensors").exists():
        pytest.skip("run `streamasr download accurate`")
    tokens, reference = Tokens(folder / "tokenizer.json", "en"), ReferenceWhisper(folder, PADDED)
    sequence = tokens.prompt + tokens.of("Two coffees please.")
    (found,), wanted = ours(folder, [sequence]), reference.compute_log_probabilities(sequence)
    assert (np.abs(np.exp(found) - np.exp(wanted))[3:].sum(axis=1) / 2).max() < 0.1
