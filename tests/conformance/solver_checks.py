"""What every solver must do. The env's simulation is the independent witness."""

import json

import numpy as np

import procuregym

EPISODES = 4_000
# Thousands of comparisons run, so each allows 5 standard errors: 2.55 half-widths at 95%.
HALF_WIDTHS = 2.55


def rounding(best):
    """What float32 observations and actions can cost, which is no fault of the solver."""
    return 1e-6 * best.problem.model.money_scale


def visited_states(instance, lanes=64):
    """Observations from optimal play, and from play that is as bad as can be."""
    envs = instance.make_vec(lanes)
    policy = procuregym.solve(envs).policy
    envs.action_space.seed(0)
    observations, _ = envs.reset(seed=0)
    ended, seen = np.zeros(lanes, bool), []
    for _ in range(envs.problem.model.max_steps):
        seen.append(observations[~ended])
        actions = envs.action_space.sample()
        actions[:4], actions[4:8] = -1, 1
        actions[8:24] = policy.predict(observations)[0][8:24]  # final observations included
        observations, _, ended, _, _ = envs.step(actions)
    seen = np.concatenate(seen)
    return seen[np.random.default_rng(0).permutation(len(seen))[:400]]


def regret_agrees_with_returns(instance):
    env = instance.make()
    best = procuregym.solve(env)
    policies = {"optimal": best.policy, "random": "random", **procuregym.heuristics(env)}
    for name, action in (("low", env.action_space.low), ("high", env.action_space.high)):
        policies[name] = lambda batch, action=action: np.tile(action, (len(batch), 1))
    scores = procuregym.compare(policies, env, EPISODES)
    optimal, slack = scores["optimal"], 2 * best.error + rounding(best)

    assert np.abs(optimal.regrets).max() <= slack
    _assert_mean(optimal.returns, best.value, slack, "the optimal policy's return")
    for name, score in scores.items():
        paired = optimal.returns - score.returns
        _assert_mean(paired - score.regrets, 0, slack + 1e-6 * abs(score.regret), name)


def _assert_mean(samples, expected, slack, label):
    half_width = 1.96 * samples.std() / np.sqrt(len(samples))
    assert abs(samples.mean() - expected) <= HALF_WIDTHS * half_width + slack, label


def no_action_beats_the_optimum(instance):
    best = procuregym.solve(instance.make())
    observations = visited_states(instance)
    values = best.state_value(observations)
    optimal = best.policy.predict(observations)[0]
    arithmetic = 1e-12 * np.abs(values)
    shortfall = values - best.action_value(observations, optimal)
    assert np.all(np.abs(shortfall) <= best.error + rounding(best) + 1e-6 * np.abs(values))

    rng = np.random.default_rng(0)
    for spread in (1e-3, 1e-2, 0.1, 0.1, 1, 1, 10):
        moved = rng.random(optimal.shape) < 0.7
        actions = optimal + moved * rng.normal(0, spread, optimal.shape)
        assert np.all(best.action_value(observations, actions) <= values + best.error + arithmetic)


def decisions_survive_encoding(instance):
    """Otherwise a heuristic would be scored on other decisions than its own."""
    problem = instance.make().unwrapped.problem
    state = problem.state_of(observations := visited_states(instance).astype(float))
    actions = np.random.default_rng(0).uniform(
        -1, 1, (len(observations), problem.model.action_size)
    )
    decision = problem.decision_of(state, actions)
    again = problem.decision_of(state, problem.action_of(state, vars(decision)))
    for name, values in vars(decision).items():
        slack = 1e-5 * (1e-3 + np.abs(values).max())
        np.testing.assert_allclose(getattr(again, name), values, atol=slack, err_msg=name)


def answers_for_one_observation(instance):
    env = instance.make()
    best = procuregym.solve(env)
    batch = visited_states(instance)[:3]
    for policy in (best.policy, *procuregym.heuristics(env).values()):
        action, memory = policy.predict(batch[1])
        assert action in env.action_space
        assert memory is None
        np.testing.assert_allclose(action, policy.predict(batch)[0][1], atol=1e-5)
    assert isinstance(best.state_value(batch[1]), float)
    assert isinstance(best.action_value(batch[1], env.action_space.low), float)
    summary = best.summary()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert 0 <= best.error < np.inf


ALL = [
    regret_agrees_with_returns,
    no_action_beats_the_optimum,
    decisions_survive_encoding,
    answers_for_one_observation,
]
