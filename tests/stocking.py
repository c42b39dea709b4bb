"""What the tests of LostSales and DualSourcing share."""

import numpy as np

import procuregym


def discrete(chances):
    return {"kind": "discrete", "values": list(chances), "probabilities": list(chances.values())}


def named(problem, states):
    """Named states from whole vectors: the stock, and then the pipeline."""
    return problem.name_state(np.array(states, float))


def play(env, decisions, demands):
    """Each step's state, as a list, and its cash flows, from decisions in natural units."""
    observation, _ = env.reset(options={"scenario": {"demand": demands}})
    steps = []
    for decision in decisions:
        action = procuregym.rule(lambda state, d=decision: d, env).predict(observation)[0]
        observation, *_, info = env.step(action)
        stock, pipeline = (getattr(env.unwrapped.state, name) for name in fields_of(env))
        steps.append(([stock, *pipeline], list(info.values())))
    return steps


def fields_of(env):
    return list(env.unwrapped.problem.states.fields)


def constant(action):
    return lambda observations: np.tile(action, (len(observations), 1))


def best_gain(rewards, successors, chances):
    """Plain value iteration on arrays by (state, action, demand). Gives the gain and the values."""
    values, mean_rewards = np.zeros(len(rewards)), rewards @ chances
    for _ in range(5_000):
        rise = (mean_rewards + values[successors] @ chances).max(axis=1) - values
        if np.ptp(rise) < 1e-9:
            return rise[0], values
        values += 0.7 * (rise - rise[0])
    raise AssertionError("the brute force has not converged")
