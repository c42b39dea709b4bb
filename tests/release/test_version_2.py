"""The episodes and lists of the ids that release 0.2.0 added. `v2` is never regenerated."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import procuregym
from tests.release import probes
from tests.release.test_version_1 import CLOSE

STORED = Path(__file__).with_name("v2")
FINGERPRINTS = probes.read(STORED / "fingerprints.json")
LISTS = probes.read(STORED / "lists.json")


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_seed_keeps_its_episodes(name):
    stored = FINGERPRINTS[name]
    sums = probes.fingerprint(gym.make(stored["env"], **stored["keywords"]))
    for key, expected in stored["sums"].items():
        np.testing.assert_allclose(sums[key], expected, **CLOSE, err_msg=key)


@pytest.mark.parametrize("env_id", LISTS)
def test_a_list_has_the_same_instances_on_every_machine(env_id):
    assert probes.list_digests(env_id) == LISTS[env_id]


def test_a_rollout_run_acts_as_it_did():
    stored = probes.read(STORED / "agent.json")
    action, _ = procuregym.load_agent(STORED / "run").predict(stored["observation"])
    np.testing.assert_allclose(action, stored["action"], **CLOSE)
