"""A Varied env plays the fixed instances of its list, and its splits stay apart."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import procuregym
from procuregym.envs.lookup import problem_of
from procuregym.envs.varied.transfer import Translator
from tests.frame_models import registered


def even(low, high):
    return {"kind": "uniform", "low": low, "high": high}


@pytest.fixture
def kiosk(monkeypatch):
    return registered(monkeypatch, "Kiosk")


def prices(env_id, **keywords):
    return [each["price"] for each in procuregym.instances(env_id, **keywords)]


def test_the_splits_share_no_instance_and_keep_to_their_ranges(kiosk):
    vary = {"price": even(2, 6)}
    train, test, shifted = (prices(kiosk, vary=vary, split=s) for s in ("train", "test", "shifted"))
    assert (len(train), len(test), len(shifted)) == (4096, 100, 100)
    assert not set(train) & set(test)
    assert 2 <= min(train + test) < 2.01 < 5.99 < max(train + test) <= 6
    assert all(1 <= price < 2 or 6 < price <= 7 for price in shifted)
    assert min(shifted) < 1.2 < 6.8 < max(shifted)
    assert prices(kiosk, vary=vary, instances=10) == train[:10]


def test_invalid_draws_are_drawn_again(kiosk):
    assert 0 < min(prices(kiosk, vary={"price": even(-3, 1)}, instances=200)) < 0.05


def test_the_parameters_follow_the_state_unless_hidden(kiosk):
    options = {"vary": {"price": even(2, 6)}, "instances": 9}
    env, blind = gym.make(kiosk, **options), gym.make(kiosk, **options, show_parameters=False)
    observation = env.reset(options={"instance": 7})[0]
    price = prices(kiosk, **options)[7]
    assert env.unwrapped.instance["price"] == env.unwrapped.state.price == price
    assert observation == pytest.approx([0, (price - 4) / 2])
    assert blind.reset(seed=0)[0].tolist() == [0]
    with pytest.raises(ValueError, match="give the instance away"):
        blind.unwrapped.fork(0)
    with pytest.raises(ValueError, match="instance=9 must be a whole number from 0 to 8"):
        env.reset(options={"instance": 9})


def test_episodes_draw_the_instances_evenly(kiosk):
    envs = gym.make_vec(kiosk, 4_000, vary={"price": even(2, 6)}, instances=4)
    _, counts = np.unique(envs.reset(seed=0)[0][:, 1], return_counts=True)
    assert counts == pytest.approx([1_000] * 4, abs=120)


def test_a_pickle_keeps_the_instance_and_stays_small(kiosk):
    env = gym.make(kiosk, vary={"price": even(2, 6)})
    env.reset(seed=1), env.step([1])
    stored = pickle.dumps(env)
    assert pickle.loads(stored).step([1])[1] == env.step([1])[1]
    assert len(stored) < 10_000


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"vary": {"prize": even(1, 2)}}, "no number at 'prize'. Did you mean 'price'"),
        ({"vary": {"price": even(-9, 0.001)}}, "price give hardly any instance.*greater than 0"),
        ({"vary": {"periods": even(3, 9)}}, "periods cannot vary.*length of an episode"),
        ({"vary": {"price": {"kind": "uniform", "low": 1}}}, "vary.price.high is missing"),
        ({"vary": {"price": 3}}, "vary.price=3 is invalid"),
        ({"vary": []}, "must map 1 to 100 paths"),
        ({"vary": {"price": even(1, 2)}, "split": "tset"}, "Did you mean 'test'"),
        ({"vary": {"price": even(1, 2)}, "instances": 0}, "instances=0"),
        (
            {"vary": {"price": {"kind": "empirical", "samples": [1, 2]}}, "split": "test"},
            "price give hardly any instance for split='test'",
        ),
    ],
)
def test_bad_variety_is_named(kiosk, keywords, message):
    with pytest.raises(ValueError, match=message):
        gym.make(kiosk, **keywords)


def test_a_split_needs_something_that_varies(kiosk):
    with pytest.raises(TypeError, match=r"'split'\. It goes with a Varied id"):
        gym.make(kiosk, split="test")


def test_observations_translate_between_envs(kiosk):
    own = problem_of(kiosk, vary={"price": even(2, 6)})
    fixed = Translator(own, problem_of(kiosk, price=5))
    assert (fixed(np.float32([[0.3]])).tolist(), fixed.misfits) == ([[np.float32(0.3), 0.5]], [])
    wider = Translator(own, problem_of(kiosk, vary={"price": even(2, 10)}, periods=7, instances=20))
    assert wider(np.float32([[0, 1]])).tolist() == [[0, 3]]
    assert [phrase.split(" (")[0] for phrase in wider.misfits] == [
        "periods=6, which never varied",
        "price from 2 to 6",
    ]
