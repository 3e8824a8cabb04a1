"""Whisper in plain float32 PyTorch, as the reference for the quantized implementation."""

import json

import numpy as np
import torch
from safetensors.torch import load_file
from torch.nn import functional


def compute_log_mel(samples):
    """Return the 80-band spectrogram of 16 kHz `samples`, with shape (bands, frames)."""
    top_mel = 15 + 27 * np.log(8) / np.log(6.4)  # 8 kHz on Slaney's scale
    mels = np.linspace(0, top_mel, 82)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * 6.4 ** ((mels - 15) / 27))
    filters = [
        np.interp(np.arange(201) * 40, corners, [0, 2 / (corners[2] - corners[0]), 0])
        for corners in np.lib.stride_tricks.sliding_window_view(edges, 3)
    ]
    waveform, window = torch.tensor(samples, dtype=torch.float32), torch.hann_window(400)
    power = torch.stft(waveform, 400, 160, window=window, return_complex=True)[:, :-1].abs() ** 2
    logs = (torch.tensor(np.array(filters, np.float32)) @ power).clamp(min=1e-10).log10()
    return (logs.clamp(min=logs.max() - 8) + 4) / 4


class ReferenceWhisper:
    """Encodes `samples` once. Its position embeddings are truncated to their length."""

    def __init__(self, directory, samples):
        self._config = json.loads((directory / "config.json").read_text())
        stored = load_file(directory / "model.safetensors")
        self._weights = {name.removeprefix("model."): array for name, array in stored.items()}
        self.features = hidden = compute_log_mel(samples)
        for stride in (1, 2):
            parameters = self._get_parameters(f"encoder.conv{stride}")
            hidden = functional.gelu(functional.conv1d(hidden, *parameters, stride, 1))
        self._audio = self._run_layers("encoder", hidden.T)

    def compute_log_probabilities(self, tokens):
        """Return the next token's distribution after each of `tokens`."""
        embeddings = self._weights["decoder.embed_tokens.weight"]
        logits = self._run_layers("decoder", embeddings[tokens]) @ embeddings.T
        return logits.log_softmax(-1).numpy()

    def _get_parameters(self, name):
        return self._weights[f"{name}.weight"], self._weights.get(f"{name}.bias")

    def _apply_linear(self, name, inputs):
        return functional.linear(inputs, *self._get_parameters(name))

    def _normalize(self, name, inputs):
        return functional.layer_norm(inputs, inputs.shape[-1:], *self._get_parameters(name))

    def _attend(self, name, hidden, memory=None, is_causal=False):
        hidden = self._normalize(f"{name}_layer_norm", hidden)
        memory = hidden if memory is None else memory
        head_shape = (self._config["encoder_attention_heads"], -1)
        heads = [
            self._apply_linear(f"{name}.{part}_proj", inputs)
            .unflatten(1, head_shape)
            .swapaxes(0, 1)
            for part, inputs in (("q", hidden), ("k", memory), ("v", memory))
        ]
        context = functional.scaled_dot_product_attention(*heads, is_causal=is_causal)
        return self._apply_linear(f"{name}.out_proj", context.swapaxes(0, 1).flatten(1))

    def _run_layers(self, side, hidden):
        hidden = hidden + self._weights[f"{side}.embed_positions.weight"][: len(hidden)]
        for index in range(self._config[f"{side}_layers"]):
            layer = f"{side}.layers.{index}"
            hidden += self._attend(f"{layer}.self_attn", hidden, is_causal=side == "decoder")
            if side == "decoder":
                hidden += self._attend(f"{layer}.encoder_attn", hidden, self._audio)
            normalized = self._normalize(f"{layer}.final_layer_norm", hidden)
            expanded = functional.gelu(self._apply_linear(f"{layer}.fc1", normalized))
            hidden += self._apply_linear(f"{layer}.fc2", expanded)
        return self._normalize(f"{side}.layer_norm", hidden)
