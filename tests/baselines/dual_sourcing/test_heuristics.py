import dataclasses

import gymnasium as gym
import pytest

import procuregym
from procuregym.baselines.policy import DecisionPolicy

SHORT = {"periods": 100, "warm_up": 30}


def cost(rule, env):
    policy = DecisionPolicy(env.unwrapped.problem, rule)
    return procuregym.evaluate(policy, env, episodes=100).regret


@pytest.mark.parametrize(
    "name", ["single_index", "dual_index", "capped_dual_index", "tailored_base_surge"]
)
def test_no_neighbouring_parameters_do_better_in_the_env(name):
    env = gym.make("procuregym/DualSourcing-v0", regular_lead_time=3, express_cost=10, **SHORT)
    rule = procuregym.heuristics(env)[name].decide
    neighbours = {
        dataclasses.replace(
            rule,
            express_level=rule.express_level + express,
            regular_level=rule.regular_level + regular,
            cap=rule.cap + cap,
        )
        for move in [(1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1)]
        for express, regular, cap in (move, [-step for step in move])
    }
    assert cost(rule, env) <= min(cost(other, env) for other in neighbours - {rule}) + 0.02


def test_express_only_by_hand():
    # It orders up to 4: a mean of 2 is bought at 20, and a mean of 2 is left at 5.
    policy = procuregym.heuristics("DualSourcing")["express_only"]
    score = procuregym.evaluate(policy, "DualSourcing", episodes=200)
    assert -score.mean_return == pytest.approx(50, abs=0.3)


def test_heuristics_are_ranked_by_their_returns_beyond_the_solver():
    env = gym.make("procuregym/DualSourcing-v0", regular_lead_time=10, **SHORT)
    scores = procuregym.compare(procuregym.heuristics(env), env, episodes=200)
    returns = {name: score.mean_return for name, score in scores.items()}
    assert scores["dual_index"].gap is None
    assert max(returns, key=returns.get) == "capped_dual_index"
    assert returns["dual_index"] > max(returns["regular_only"], returns["express_only"])
