import itertools

import gymnasium as gym
import numpy as np
import pytest

import procuregym
from procuregym.baselines.dual_sourcing.solver import DualSourcingSolver
from procuregym.baselines.solver import UnsolvableError
from procuregym.baselines.stocking import iteration
from procuregym.envs.core.fields import Decision
from procuregym.envs.core.threads import allowing
from procuregym.envs.lookup import problem_of
from tests.stocking import best_gain, constant, discrete, named

CHANCES = {0: 0.3, 1: 0.5, 2: 0.2}
KEYWORDS = "regular_lead_time", "express_lead_time", "regular_cost", "express_cost", "backlog_cost"
CASES = {
    "no pipeline": (1, 0, 1, 3, 9),
    "express is used": (2, 0, 1, 3, 19),
    "express is cheaper": (2, 0, 4, 3, 9),
    "express takes time": (2, 1, 0, 2, 19),
    "some backlog is best left": (2, 0, 0, 5, 3),
    "express never pays": (2, 0, 1, 7, 3),
    "long, and express is used": (4, 1, 1, 3, 19),
    "long, and some backlog is best left": (4, 0, 0, 10, 3),
    "long, and express never pays": (4, 2, 1, 9, 3),
}


def keywords_of(case):
    costs = dict(zip(KEYWORDS, CASES[case], strict=True))
    return {**costs, "holding_cost": 1, "demand": discrete(CHANCES)}


def step(case, states, regular, express, demand):
    """The reward and the next state, written afresh from the model's statement."""
    _, express_lead_time, regular_cost, express_cost, backlog_cost = CASES[case]
    due = np.column_stack([states, np.broadcast_to(regular, len(states))])
    due[:, express_lead_time] += express
    left = due[:, 0] - demand
    due[:, 1] += left
    paid = regular_cost * regular + express_cost * express
    return -paid - np.maximum(left, -backlog_cost * left), due[:, 1:]


@pytest.mark.parametrize("case", [case for case in CASES if not case.startswith("long")])
def test_a_brute_force_with_wider_limits_does_no_better(case):
    shape = (30, 9)[: CASES[case][0]]
    lowest = np.array([-12, 0][: len(shape)])
    states = np.array(list(np.ndindex(shape))) + lowest
    orders = list(itertools.product(range(9), range(16)))
    rewards = np.zeros((len(states), len(orders), len(CHANCES)))
    successors = np.zeros(rewards.shape, int)
    for (k, order), (j, demand) in itertools.product(enumerate(orders), enumerate(CHANCES)):
        reward, after = step(case, states, *order, demand)
        rewards[:, k, j] = reward - 1e3 * np.maximum(-12 - after[:, 0], 0)  # no debt is forgiven
        successors[:, k, j] = np.ravel_multi_index((after - lowest).T, shape, mode="clip")
    gain, _ = best_gain(rewards, successors, np.array(list(CHANCES.values())))
    assert procuregym.solve("DualSourcing", **keywords_of(case)).value == pytest.approx(gain)


@pytest.mark.parametrize("case", CASES)
def test_the_bellman_equation_holds_in_states_far_from_the_optimums(case):
    best = procuregym.solve("DualSourcing", **keywords_of(case))
    solver, problem, rng = best.solver, best.problem, np.random.default_rng(0)
    most, ceiling = problem.model.order_limit, problem.model.position_limit
    states = rng.integers(0, most + 1, (3_000, CASES[case][0])) * (rng.random((3_000, 1)) < 0.7)
    states[:, 0] = rng.integers(-3 * most, ceiling + 1, 3_000) - 900 * (rng.random(3_000) < 0.1)
    states = states[states.sum(axis=1) <= ceiling]
    state = named(problem, states)
    values, optimal = solver.state_value(state), solver.decide(state)
    reached = problem.decision_of(state, problem.action_of(state, vars(optimal)))
    assert np.array_equal([reached.regular, reached.express], [optimal.regular, optimal.express])

    for regular, express in itertools.product([-99, -1, 0, 1, 2, 9], repeat=2):
        asked = {"regular": optimal.regular + regular, "express": optimal.express + express}
        chosen = problem.decision_of(state, problem.action_of(state, asked))
        wanted = -best.value
        for demand, chance in CHANCES.items():
            orders = chosen.regular.astype(int), chosen.express.astype(int)
            reward, after = step(case, states, *orders, demand)
            wanted += chance * (reward + solver.state_value(named(problem, after)))
        np.testing.assert_allclose(solver.action_value(state, chosen), wanted, atol=1e-7, rtol=0)
        assert np.all(wanted <= values + 1e-7)


@pytest.mark.parametrize("case", CASES)
def test_the_menu_loses_nothing(case):
    keywords = {**keywords_of(case), "periods": 40, "warm_up": 0, "discrete_actions": True}
    env = gym.make("procuregym/DualSourcing-v0", **keywords)
    assert abs(procuregym.evaluate(procuregym.solve(env).policy, env, episodes=20).regret) < 1e-9


@pytest.mark.parametrize("action", [-1, 1])
def test_regret_is_the_loss_in_simulation(action):
    score = procuregym.evaluate(constant([action] * 2), "DualSourcing", episodes=100)
    assert score.regret == pytest.approx(score.paired_regret, rel=0.01)


def test_lots_scale_the_optimum():
    large = discrete({1000 * demand: 0.2 for demand in range(5)})
    best = procuregym.solve("DualSourcing", demand=large, lot_size=1000)
    assert best.value == pytest.approx(-1000 * 323 / 14)
    empty = named(best.problem, [[0, 0]])
    assert best.solver.decide(empty)[0] == Decision(regular=3000, express=4000)


def test_a_larger_instance_is_refused_with_its_size():
    with pytest.raises(UnsolvableError, match=r"[\d,]{10,} states.* limit is 25,000,000"):
        procuregym.solve("DualSourcing", regular_lead_time=10)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(iteration, "LEAST_SHARED_WORK", 0)
    model = problem_of("DualSourcing", regular_lead_time=3).model
    with allowing(3):
        shared = DualSourcingSolver(model).optimum
    alone = DualSourcingSolver(model).optimum
    assert np.array_equal(shared.expected, alone.expected)
    assert np.array_equal(shared.orders, alone.orders)
