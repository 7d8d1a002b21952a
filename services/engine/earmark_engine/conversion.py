"""Whisper's published weights as an 8-bit CTranslate2 model, made without PyTorch."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from ctranslate2.specs import WhisperSpec
from safetensors.numpy import load_file
from tokenizers import Tokenizer

_SECONDS_PER_TIMESTAMP = 0.02


def convert(
    config: dict[str, Any], generation: dict[str, Any], tokenizer: Path, weights: Path, target: Path
) -> None:
    layers, heads = config["decoder_layers"], config["decoder_attention_heads"]
    spec = WhisperSpec(config["encoder_layers"], config["encoder_attention_heads"], layers, heads)
    _Weights(weights).fill(spec)
    spec.register_vocabulary(_vocabulary(tokenizer, config["vocab_size"]))
    spec.config.suppress_ids = generation.get("suppress_tokens") or []
    spec.config.suppress_ids_begin = generation.get("begin_suppress_tokens") or []
    spec.config.lang_ids = sorted(generation.get("lang_to_id", {}).values())
    upper_half = list(product(range(layers // 2, layers), range(heads)))
    spec.config.alignment_heads = generation.get("alignment_heads") or upper_half
    spec.validate()
    spec.optimize(quantization="int8")
    spec.save(str(target))


def _vocabulary(tokenizer: Path, size: int) -> list[str]:
    ids = Tokenizer.from_file(str(tokenizer)).get_vocab()
    tokens: list[str] = sorted(ids, key=ids.__getitem__)
    # Older tokenizers leave out the timestamps, which end the vocabulary.
    return tokens + [f"<|{n * _SECONDS_PER_TIMESTAMP:.2f}|>" for n in range(size - len(tokens))]


class _Weights:
    def __init__(self, path: Path) -> None:
        self._tensors = {
            name.removeprefix("model."): tensor.astype(np.float32, copy=False)
            for name, tensor in load_file(path).items()
        }

    def fill(self, spec: Any) -> None:
        self._linear(spec.encoder.conv1, "encoder.conv1")
        self._linear(spec.encoder.conv2, "encoder.conv2")
        self._stack(spec.encoder, "encoder")
        self._stack(spec.decoder, "decoder")
        for number, layer in enumerate(spec.decoder.layer):
            self._attention(layer.attention, f"decoder.layers.{number}.encoder_attn", "q", "kv")
        spec.decoder.embeddings.weight = self._tensors["decoder.embed_tokens.weight"]
        tied = spec.decoder.embeddings.weight
        spec.decoder.projection.weight = self._tensors.get("proj_out.weight", tied)

    def _stack(self, spec: Any, name: str) -> None:
        spec.position_encodings.encodings = self._tensors[f"{name}.embed_positions.weight"]
        self._norm(spec.layer_norm, f"{name}.layer_norm")
        for number, layer in enumerate(spec.layer):
            prefix = f"{name}.layers.{number}"
            self._attention(layer.self_attention, f"{prefix}.self_attn", "qkv")
            self._norm(layer.ffn.layer_norm, f"{prefix}.final_layer_norm")
            self._linear(layer.ffn.linear_0, f"{prefix}.fc1")
            self._linear(layer.ffn.linear_1, f"{prefix}.fc2")

    def _attention(self, spec: Any, name: str, *fused: str) -> None:
        """Each of `fused` names the projections that CTranslate2 keeps in one matrix."""
        self._norm(spec.layer_norm, f"{name}_layer_norm")
        *inputs, output = spec.linear
        for linear, letters in zip(inputs, fused, strict=True):
            self._linear(linear, *(f"{name}.{letter}_proj" for letter in letters))
        self._linear(output, f"{name}.out_proj")

    def _linear(self, spec: Any, *names: str) -> None:
        weights = [self._tensors[f"{name}.weight"] for name in names]
        # The keys' projection has no bias.
        no_bias = np.zeros(len(weights[0]), np.float32)
        spec.weight = np.concatenate(weights)
        spec.bias = np.concatenate([self._tensors.get(f"{name}.bias", no_bias) for name in names])

    def _norm(self, spec: Any, name: str) -> None:
        spec.gamma, spec.beta = self._tensors[f"{name}.weight"], self._tensors[f"{name}.bias"]
