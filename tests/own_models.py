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


def register(model):
    procuregym.register_model(model.__name__, model, namespace="market")
    return f"market/{model.__name__}-v0"


@pytest.fixture(autouse=True)
def forget_new_ids():
    """Import this into a test module, and each test's ids are taken back after it."""
    before = dict(gym.registry)
    yield
    gym.registry.clear()
    gym.registry.update(before)
