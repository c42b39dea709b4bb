"""Settings that are mistaken, and folders that are taken."""

import functools
import inspect

import numpy as np
import pytest
import torch

import procuregym
from procuregym.agents.runs.lock import LOCK, exclusive_use
from procuregym.agents.training import checks, learner
from procuregym.agents.training.env import TrainingEnv
from procuregym.agents.training.settings import settings_for
from procuregym.envs.lookup import problem_of
from tests.agents.training.test_training import ID, OBSERVATIONS, tiny


@pytest.mark.parametrize("algo", learner._CLASSES)
def test_every_argument_of_sb3_has_a_kind_that_takes_its_default(algo):
    algorithm = learner._CLASSES[algo]
    policy = algorithm.policy_aliases["MlpPolicy"]
    defaults = [
        {
            name: parameter.default
            for name, parameter in inspect.signature(owner).parameters.items()
            if parameter.default is not parameter.empty and name not in learner._SET_BY_TRAIN
        }
        for owner in (algorithm, policy)
    ]
    assert set(defaults[0]) <= set(checks.KINDS)
    assert set(defaults[1]) <= set(checks.POLICY_KINDS)
    checks.require_valid(algo, {**defaults[0], "policy_kwargs": defaults[1]})


@pytest.mark.parametrize(
    ("algo", "settings", "message"),
    [
        ("ppo", {"replay": "false"}, "replay='false' must be True or False"),
        ("ppo", {"normalize_advantage": "no"}, "normalize_advantage='no'"),
        ("ppo", {"gamma": 1.5}, "gamma=1.5 must be a number from 0 to 1"),
        ("ppo", {"n_epochs": True}, "n_epochs=True must be a whole number"),
        ("ppo", {"n_steps": 2.5}, "n_steps=2.5"),
        ("ppo", {"reward_scale": True}, "reward_scale=True"),
        ("ppo", {"learning_rate": float("nan")}, "learning_rate=nan"),
        ("ppo", {"learning_rate": {"start": "1e-3", "end": 0}}, "learning_rate="),
        ("ppo", {"ent_coef": "auto"}, "ent_coef='auto'"),
        ("ppo", {"policy_kwargs": "big"}, "policy_kwargs='big' must be a dict"),
        ("ppo", {"policy_kwargs": {"ortho_init": "false"}}, "policy_kwargs.ortho_init"),
        ("ppo", {"policy_kwargs": {"net_arch": [64, 0]}}, "net_arch"),
        ("ppo", {"n_steps": 10**9}, "n_steps=1,000,000,000.*limit is 16,777,216"),
        ("ppo", {"policy_kwargs": {"net_arch": {"vf": [10**5] * 2}}}, "net_arch.*limit"),
        ("ppo", {"policy_kwargs": {"net_arch": [2] * 10**4}}, "net_arch.*limit is 100"),
        ("sac", {"ent_coef": "automatic"}, "ent_coef"),
        ("sac", {"n_steps": 10**9}, "n_steps.*limit"),
        ("td3", {"buffer_size": 10**12}, "buffer_size.*limit"),
        ("dqn", {"batch_size": 10**7}, "batch_size.*limit"),
    ],
)
def test_a_bad_setting_is_named_and_leaves_no_folder(algo, settings, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        procuregym.train(ID, algo, out=tmp_path / "run", settings=settings)
    assert list(tmp_path.iterdir()) == []


def built_with(activation):
    settings = settings_for("ppo", "OrderOrWait", {"policy_kwargs": {"activation_fn": activation}})
    return learner.build_learner("ppo", TrainingEnv(problem_of(ID), 64, 1), settings, seed=0)


@pytest.mark.parametrize("kind", [torch.nn.LeakyReLU, torch.nn.ELU])
@pytest.mark.parametrize("argument", [0.3, 2])
def test_an_activation_keeps_its_argument(kind, argument):
    model = built_with(functools.partial(kind, argument))
    expected = model.predict(OBSERVATIONS, deterministic=True)[0]
    np.testing.assert_allclose(learner.network_of(model)(OBSERVATIONS), expected, atol=1e-6)


def test_an_activation_that_cannot_be_stored_is_named():
    with pytest.raises(ValueError, match=r"GELU.*tanh.*activation_fn"):
        built_with(functools.partial(torch.nn.GELU, "tanh"))


@pytest.mark.parametrize("how", [{}, {"resume": True}, {"overwrite": True}])
def test_a_folder_in_use_is_refused(how, tmp_path):
    with exclusive_use(tmp_path):
        for _ in range(2):  # a refusal must not free the lock
            with pytest.raises(FileExistsError, match="in use"):
                tiny(out=tmp_path, **how)


def test_the_lock_of_a_killed_run_blocks_nobody(tmp_path):
    (tmp_path / LOCK).touch()
    assert tiny(out=tmp_path).run.finished
    assert not (tmp_path / LOCK).exists()
