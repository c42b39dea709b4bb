"""The example of a user's own model, and variations on it."""

import gymnasium as gym
import pytest

import procuregym
from examples.own_model import Stall

# Importing the example registers it, and other tests must not meet that id.
del gym.registry["market/Stall-v0"]


class Unsolved(Stall):
    solver = upper_bound = None


class Bounded(Stall):
    solver = None


def refuse(model, *scenarios):
    raise procuregym.UnsolvableError(f"days={model.parameters.days} is too many")


class TooLarge(Stall):
    solver = upper_bound = heuristics = refuse


@pytest.fixture
def register():
    """Gives a model an id for one test, and takes back every id that the test has added."""
    before = dict(gym.registry)

    def register(model):
        procuregym.register_model(model.__name__, model, namespace="market")
        return f"market/{model.__name__}-v0"

    yield register
    gym.registry.clear()
    gym.registry.update(before)
