"""A trained actor as plain arrays, so that a saved run outlives torch and SB3 versions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from procuregym.envs.core.arrays import Array

LINEAR = "Linear"
# Named as in `torch.nn`, with its default arguments.
ACTIVATIONS: dict[str, Callable[..., Array]] = {
    "ELU": lambda x, alpha=1.0: np.where(x > 0, x, alpha * np.expm1(np.minimum(x, 0))),
    "GELU": lambda x: x * ndtr(x),
    "LeakyReLU": lambda x, slope=0.01: np.where(x > 0, x, slope * x),
    "ReLU": lambda x: np.maximum(x, 0),
    "SiLU": lambda x: x * expit(x),
    "Sigmoid": expit,
    "Tanh": np.tanh,
}


def activate(layer: str, values: Array) -> Array:
    """Apply an activation, given by name or with its argument, as in "LeakyReLU(0.2)"."""
    name, _, argument = layer.removesuffix(")").partition("(")
    return ACTIVATIONS[name](values, float(argument)) if argument else ACTIVATIONS[name](values)


@dataclass(frozen=True)
class Network:
    """Layers in order. Linear layer k has tensors `k.weight` (outputs by inputs) and `k.bias`."""

    layers: Sequence[str]
    tensors: Mapping[str, Array]
    picks_from_menu: bool

    def __call__(self, observations: Array) -> Array:
        values = np.asarray(observations, np.float32)
        for k, layer in enumerate(self.layers):
            if layer == LINEAR:
                values = values @ self.tensors[f"{k}.weight"].T
                values += self.tensors[f"{k}.bias"]
            else:
                values = activate(layer, values)
        return np.asarray(values.argmax(axis=1)) if self.picks_from_menu else values.clip(-1, 1)
