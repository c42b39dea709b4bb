"""Policies that remember score as they do one episode at a time, and others stay in batches."""

import collections
import functools
import itertools
import pickle
import sqlite3

import gymnasium as gym
import numpy as np
import pytest

import procuregym
from tests.scoring.test_wrappers import CASES, ID, assert_alike

WAIT, ORDER = [-1.0, 0.0], [1.0, 0.0]
THIRD = procuregym.rule(lambda state: {"wait": state.epoch < 2, "quantity": state.forecast})
STEPS = 0


def rows(orders, observations):
    return np.tile(ORDER if orders else WAIT, (len(observations), 1))


def at_the_third_step(observations):
    return np.where(observations[:, :1] > -0.75, ORDER, WAIT)


def with_a_global(observations):
    global STEPS
    STEPS = (STEPS + 1) % 3
    return rows(STEPS == 0, observations)


def with_a_default(observations, seen=collections.deque(maxlen=3)):  # noqa: B006
    seen.append(observations[0, 0])
    return rows(len(seen) == 3 and seen[0] == -1, observations)


def with_an_array():
    steps = np.zeros(1)

    def act(observations):
        steps[:] = (steps + 1) % 3
        return rows(steps[0] == 0, observations)

    return act


def with_an_iterator():
    return functools.partial(lambda plan, seen: rows(next(plan), seen), itertools.cycle([0, 0, 1]))


class WithSlots:
    __slots__ = ("steps",)

    def predict(self, observations, state=None, episode_start=None):
        self.steps = 1 if episode_start[0] else self.steps + 1
        return rows(self.steps == 3, observations), None


class WithState:
    def predict(self, observations, state=None, episode_start=None):
        steps = np.where(episode_start, 0, 0 if state is None else state) + 1
        return np.where(steps[:, None] == 3, ORDER, WAIT), steps


MAKERS = {
    "global": lambda: with_a_global,
    "default": lambda: with_a_default,
    "array": with_an_array,
    "iterator": with_an_iterator,
    "slots": WithSlots,
    "state": WithState,
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_memory_is_kept_wherever_it_is(make):
    assert_alike(make(), ID, at_the_third_step)


@pytest.mark.parametrize("case", ["plain wrapper", "native", "same step", "no autoreset", "dummy"])
def test_a_state_is_carried_through_wrappers(case):
    assert_alike(WithState(), CASES[case][1](), at_the_third_step)


def test_a_rule_that_seldom_remembers():
    """Nothing is written in the trial episodes, so only the batch can give it away."""
    alarm = {}

    def decide(state):
        if state.epoch == 0 and alarm:
            alarm.clear()
        if state.epoch == 1 and state.forecast > 130:
            alarm["raised"] = True
        return {"wait": state.epoch < 2, "quantity": 300 if alarm else 100}

    trace = procuregym.Report({"rule": procuregym.rule(decide)}, ID, 200).trace("rule")
    alarmed = trace.state.forecast[trace.step == 1] > 130
    assert alarmed.any() and not alarmed[:3].any()  # noqa: PT018
    np.testing.assert_allclose(trace.decision.quantity[trace.step == 2], 100 + 200 * alarmed, 1e-5)


def test_a_memory_that_cannot_be_seen():
    store = sqlite3.connect(":memory:")
    store.execute("create table seen (forecast)")

    def first_forecast_again(state):
        if state.epoch == 1:
            store.execute("replace into seen (rowid, forecast) values (1, ?)", [state.forecast])
        (kept,) = store.execute("select forecast from seen").fetchone() or [0]
        return {"wait": state.epoch < 2, "quantity": kept}

    trace = procuregym.Report({"r": procuregym.rule(first_forecast_again)}, ID, 20).trace("r")
    store.close()
    ordered, seen = trace.decision.quantity[trace.step == 2], trace.state.forecast[trace.step == 1]
    np.testing.assert_allclose(ordered, seen, rtol=1e-4)


def test_logs_and_random_numbers_are_no_memory():
    sizes, rng = [], np.random.default_rng(5)

    def logged(observations):
        sizes.append(len(observations))
        return rng.uniform(-1, 1, (len(observations), 2)).astype(np.float32)

    assert procuregym.evaluate(logged, ID, 50, seed=5) == procuregym.evaluate("random", ID, 50, 5)
    assert sizes[0] == 50


def test_every_policy_that_we_hand_out_pickles():
    env = gym.make(ID, discrete_actions=True)
    observation = env.reset(seed=0)[0]
    named = procuregym.heuristics(env).values()
    for policy in (
        procuregym.solve(env).policy,
        procuregym.random_policy(env),
        THIRD.bind(env),
        *named,
    ):
        twin = pickle.loads(pickle.dumps(policy))
        assert twin.predict(observation)[0] == policy.predict(observation)[0]


def test_a_rule_owns_its_state_and_its_answer():
    env, seen, answer = gym.make("procuregym/SignalSourcing-v0"), [], {}

    def spoils(state):
        seen.extend(state.capacities)
        answer["orders"] = state.capacities / 2
        state.capacities *= 0
        return answer

    batch = np.array([env.reset(seed=seed)[0] for seed in range(20)])
    polite = procuregym.rule(lambda state: {"orders": state.capacities / 2}, env)
    np.testing.assert_equal(procuregym.rule(spoils, env).predict(batch), polite.predict(batch))
    assert seen == np.rint(seen).tolist()
