"""What release 0.1.0 wrote and did. The files in `v1` are never regenerated."""

import importlib
import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import procuregym
from tests.cli.conftest import command  # noqa: F401
from tests.release import probes

STORED = Path(__file__).with_name("v1")
FINGERPRINTS = probes.read(STORED / "fingerprints.json")
# Processors differ in the last digits of exp and log, and observations have seven digits.
CLOSE = {"rtol": 1e-6, "atol": 1e-5}


def stored_cases(name):
    return pytest.mark.parametrize(
        ("name", "stored"),
        [pytest.param(key, value, id=key) for key, value in probes.read(STORED / name).items()],
    )


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path, dirs_exist_ok=True))


def assert_fingerprint(env, name):
    sums = probes.fingerprint(env)
    for key, expected in FINGERPRINTS[name]["sums"].items():
        np.testing.assert_allclose(sums[key], expected, **CLOSE, err_msg=key)


@stored_cases("modules.json")
def test_a_module_imports_with_its_classes_and_functions(name, stored):
    module = importlib.import_module(name)
    assert [each for each in stored if not hasattr(module, each)] == []
    assert not [each for each in stored if isinstance(getattr(module, each), type(module))]


@stored_cases("fingerprints.json")
def test_a_seed_keeps_its_episodes(name, stored):
    assert_fingerprint(gym.make(stored["env"], **stored["keywords"]), name)


@stored_cases("specs.json")
def test_a_saved_spec_makes_the_same_env(name, stored):
    env = gym.make(EnvSpec.from_json(json.dumps(stored)))
    assert_fingerprint(env, name)
    assert procuregym.describe(env)["id"] == FINGERPRINTS[name]["env"]


@stored_cases("after_unpickling.json")
def test_a_pickled_env_goes_on_with_its_episode(name, stored):
    env = pickle.loads((STORED / "pickles" / f"{name}.pickle").read_bytes())
    np.testing.assert_allclose(probes.play_on(env), stored, **CLOSE)
    fresh = gym.make(FINGERPRINTS[name]["env"], **FINGERPRINTS[name]["keywords"])
    assert procuregym.describe(env) == procuregym.describe(fresh)


@stored_cases("after_unpickling_lanes.json")
def test_a_pickled_vector_env_goes_on_with_its_episodes(name, stored):
    envs = pickle.loads((STORED / "pickles" / f"{name}.pickle").read_bytes())
    np.testing.assert_allclose(probes.play_on_lanes(envs), stored, **CLOSE)


@stored_cases("agents.json")
def test_a_finished_run_acts_and_scores_as_it_did(name, stored):
    agent = procuregym.load_agent(STORED / "runs" / name)
    assert (agent.run.algo, agent.run.seed, agent.run.finished) == (name, 1, True)
    np.testing.assert_allclose(agent.predict(stored["observation"])[0], stored["action"], **CLOSE)
    score = procuregym.evaluate(agent, agent.run.env_id, 200)
    assert score.regret == pytest.approx(stored["regret"], rel=1e-5)


def test_a_fully_trained_run_is_still_near_the_optimum():
    agent = procuregym.load_agent(STORED / "runs" / "assembly", "Assembly")
    assert agent.run.curve[-1].steps == 401_408
    assert procuregym.evaluate(agent, "Assembly", 2_000).gap < 1e-4


def test_an_interrupted_run_resumes(copy):
    folder = copy / "runs" / "interrupted"
    before = procuregym.load_agent(folder).run
    assert not before.finished
    settings = {"policy_kwargs": {"net_arch": [8]}, "num_envs": 16, "n_steps": 8, "batch_size": 64}
    agent = procuregym.train(
        "SignalSourcing", "ppo", 1, folder, 1024, settings=settings, resume=True
    )
    assert agent.run.finished
    assert agent.run.curve[: len(before.curve)] == before.curve
    assert agent.run.curve[-1].steps == 1024


def test_a_sweep_reuses_every_cell(copy):
    before = (copy / "study.csv").read_text("utf-8-sig").splitlines()
    result = procuregym.sweep(copy / "study.toml", jobs=1)
    assert (result.reused, len(result.rows), len(result.failed)) == (15, 15, 0)
    column = before[0].split(",").index("regret")
    assert [row["regret"] for row in result.rows] == [
        float(line.split(",")[column]) for line in before[1:]
    ]


def test_a_scenario_file_reads_its_csv():
    delay = procuregym.describe(STORED / "shop.toml")["parameters"]["delay"]
    assert delay["samples"] == [0.5, 2, 1.25, 0]
    expected = probes.read(STORED / "scenario.json")["value"]
    assert procuregym.solve(STORED / "shop.toml").value == pytest.approx(expected, rel=1e-9)


def test_a_report_is_recognised_and_keeps_its_keys_and_scores(copy):
    before = probes.read(copy / "report.json")
    policies = {"rule": "mean_lead_time", "optimal": "optimal"}
    procuregym.Report(policies, copy / "shop.toml", 200).save(copy / "report.json")
    after = probes.read(copy / "report.json")
    assert probes.key_paths(before) <= probes.key_paths(after)
    scores = [document["results"][0]["scores"]["rule"] for document in (before, after)]
    for key in ("regret", "gap", "mean_return", "paired_regret"):
        assert scores[1][key] == pytest.approx(scores[0][key], rel=1e-9)


@stored_cases("command_keys.json")
def test_a_command_keeps_its_json_keys(name, stored, copy, command):  # noqa: F811
    outcome = command(*name.split(), "--json")
    assert outcome.code == 0, outcome.err
    assert set(stored) - probes.key_paths(json.loads(outcome.out)) == set()
