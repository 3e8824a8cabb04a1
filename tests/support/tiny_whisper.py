"""A Whisper folder with random weights, small enough to make for each run. It knows no speech."""

import itertools
import json

import numpy as np
from safetensors.numpy import save_file

WIDTH, HIDDEN, BANDS, LAYERS, POSITIONS, MOST_TOKENS = 24, 40, 80, 2, 300, 48
_SPECIAL = ("endoftext", "startoftranscript", "en", "ja", "transcribe", "notimestamps")
_TEXT = " one One ONE two Two ticket Ticket coffees please cancel my order 。 、"


def _create_tokenizer_json():
    """Return a byte-level BPE in the published file's layout, with a token for each word."""
    printable = [*range(33, 127), *range(161, 173), *range(174, 256)]
    unprintable = [byte for byte in range(256) if byte not in printable]
    alphabet = {byte: chr(byte) for byte in printable}
    alphabet |= {byte: chr(256 + index) for index, byte in enumerate(unprintable)}
    merges = {}
    for word in _TEXT.split():
        symbols = [alphabet[byte] for byte in f" {word}".encode()]
        merges |= dict.fromkeys(zip(itertools.accumulate(symbols), symbols[1:], strict=False))
    vocabulary = [*alphabet.values(), *map("".join, merges)]
    flags = dict.fromkeys(("single_word", "lstrip", "rstrip", "normalized"), False)
    byte_level = {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": True}
    return {
        "version": "1.0",
        "added_tokens": [
            {"id": index, "content": f"<|{name}|>", "special": True, **flags}
            for index, name in enumerate(_SPECIAL, len(vocabulary))
        ],
        "pre_tokenizer": byte_level | {"use_regex": True},
        "decoder": byte_level | {"use_regex": True},
        "model": {
            "type": "BPE",
            "vocab": {token: index for index, token in enumerate(vocabulary)},
            "merges": list(map(" ".join, merges)),
        },
    }


def _weights(tokens):
    random, arrays = np.random.default_rng(0), {}

    def linear(name, outputs, *inputs, has_bias=True):
        """Eight bits hold these weights exactly, so any difference is a fault and not rounding."""
        whole = random.integers(-127, 128, (outputs, np.prod(inputs)))
        whole[:, 0] = 127
        steps = random.uniform(1, 3, (outputs, 1)) / 127 / np.sqrt(whole.shape[1])
        arrays[f"{name}.weight"] = (whole * steps).reshape(outputs, *inputs)
        if has_bias:
            arrays[f"{name}.bias"] = random.normal(0, 0.3, outputs)

    def norm(name):
        arrays[f"{name}.weight"] = random.uniform(0.5, 1.5, WIDTH)
        arrays[f"{name}.bias"] = random.normal(0, 0.3, WIDTH)

    linear("encoder.conv1", WIDTH, BANDS, 3)
    linear("encoder.conv2", WIDTH, WIDTH, 3)
    linear("decoder.embed_tokens", tokens, WIDTH, has_bias=False)
    for side, positions in (("encoder", POSITIONS), ("decoder", MOST_TOKENS)):
        arrays[f"{side}.embed_positions.weight"] = random.normal(0, 3, (positions, WIDTH))
        norm(f"{side}.layer_norm")
        for layer in (f"{side}.layers.{number}" for number in range(LAYERS)):
            for attention in ("self_attn", "encoder_attn")[: 1 + (side == "decoder")]:
                norm(f"{layer}.{attention}_layer_norm")
                for part in ("q", "k", "v", "out"):
                    linear(f"{layer}.{attention}.{part}_proj", WIDTH, WIDTH, has_bias=part != "k")
            norm(f"{layer}.final_layer_norm")
            linear(f"{layer}.fc1", HIDDEN, WIDTH)
            linear(f"{layer}.fc2", WIDTH, HIDDEN)
    return {f"model.{name}": array.astype(np.float32) for name, array in arrays.items()}


def write_whisper(folder):
    folder.mkdir(parents=True, exist_ok=True)
    tokenizer = _create_tokenizer_json()
    (folder / "tokenizer.json").write_text(json.dumps(tokenizer))
    end = len(tokenizer["model"]["vocab"])
    config = {
        "model_type": "whisper",
        "d_model": WIDTH,
        "num_mel_bins": BANDS,
        "vocab_size": end + len(_SPECIAL),
        "max_source_positions": POSITIONS,
        "max_target_positions": MOST_TOKENS,
        **{f"{name}_token_id": end for name in ("pad", "bos", "eos", "decoder_start")},
    }
    for side in ("encoder", "decoder"):
        config |= {f"{side}_layers": LAYERS, f"{side}_ffn_dim": HIDDEN}
        config[f"{side}_attention_heads"] = 3
    (folder / "config.json").write_text(json.dumps(config))
    save_file(_weights(config["vocab_size"]), folder / "model.safetensors", {"format": "pt"})
    return folder
