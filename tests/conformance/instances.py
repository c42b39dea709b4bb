"""The instances that every check runs on. A newly registered family joins them by itself."""

import importlib
import os
from typing import NamedTuple

import gymnasium as gym
import pytest

import procuregym
from procuregym.envs import registry

# While working on one model, FAMILY=OrderOrWait leaves the others out.
_only = os.environ.get("FAMILY")
FAMILIES = {_only: registry.FAMILIES[_only]} if _only else registry.FAMILIES


class Instance(NamedTuple):
    env_id: str
    keywords: dict

    def make(self, **more):
        return gym.make(self.env_id, **self.keywords, **more)

    def make_vec(self, num_envs, **more):
        return gym.make_vec(self.env_id, num_envs, **self.keywords, **more)


def cases_of(family):
    module = FAMILIES[family].partition(":")[0].removeprefix("procuregym.envs.").split(".")[0]
    return importlib.import_module(f"tests.conformance.cases.{module}")


def base_id(family):
    return f"procuregym/{family}-v0"


ENV_IDS = [
    env_id
    for env_id in procuregym.env_ids()
    if gym.spec(env_id).kwargs["model"] in FAMILIES.values()
]
REGISTERED = [pytest.param(Instance(env_id, {}), id=env_id) for env_id in ENV_IDS]
BOUNDARIES = [
    pytest.param(Instance(base_id(family), keywords), id=f"{family}-{name}")
    for family in FAMILIES
    for name, keywords in cases_of(family).BOUNDARIES.items()
]
