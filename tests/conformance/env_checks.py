"""What every env must do. Each check takes an `Instance`."""

import copy
import pickle

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.env_checker import check_env as sb3_check_env


def action_plans(env, seed=0):
    """Random, all-low and all-high actions, enough of each for one episode."""
    space, steps = env.action_space, env.unwrapped.problem.model.max_steps
    space.seed(seed)
    low, high = (0, space.n - 1) if space.shape == () else (space.low, space.high)
    return [[space.sample() for _ in range(steps)], [low] * steps, [high] * steps]


def finish(env, plan):
    steps = []
    for action in plan:
        steps.append(env.step(action))
        if steps[-1][2]:
            return steps
    raise AssertionError("the episode outlasted max_steps")


def episode(env, plan, **reset):
    return [env.reset(**reset), *finish(env, plan)]


def same(first, second):
    return data_equivalence(tuple(first), tuple(second), exact=True)


def passes_both_checkers(instance):
    for discrete in (False, True):
        env = instance.make(discrete_actions=discrete).unwrapped
        check_env(env, skip_render_check=True)
        sb3_check_env(env)


def stays_in_its_spaces(instance):
    for discrete in (False, True):
        env = instance.make(discrete_actions=discrete)
        problem = env.unwrapped.problem
        assert np.isfinite([env.observation_space.low, env.observation_space.high]).all()
        for seed in range(4):
            for plan in action_plans(env, seed):
                first, _ = env.reset(seed=seed)
                assert first in env.observation_space
                for action in plan:
                    observation, reward, terminated, truncated, info = env.step(action)
                    assert observation in env.observation_space
                    assert (type(reward), type(terminated), truncated) == (float, bool, False)
                    assert np.isfinite(reward)
                    assert tuple(info) == problem.model.cash_flows
                    assert np.isclose(reward, sum(info.values()), rtol=1e-12, atol=1e-9)
                    _assert_shows_the_state(env, observation)
                    if terminated:
                        break
                assert terminated


def _assert_shows_the_state(env, observation):
    """Observations are clipped to their bounds, which must never hide a state."""
    problem = env.unwrapped.problem
    seen, true = problem.state_of(observation[None].astype(float))[0], env.unwrapped.state
    for name, field in problem.states.fields.items():
        slack = 1e-6 * np.max(field.scale)
        np.testing.assert_allclose(
            getattr(seen, name), getattr(true, name), rtol=2e-6, atol=slack, err_msg=name
        )


def repeats_under_a_seed(instance):
    used, fresh = instance.make(), instance.make()
    plans = action_plans(used)
    for plan in plans:
        episode(used, plans[0], seed=99)
        used.reset()
        used.step(plan[0])  # an abandoned episode must leave nothing behind either
        for reset in ({"seed": 2**63 + 5}, {}, {"options": {"unknown": 1}}):
            assert same(episode(used, plan, **reset), episode(fresh, plan, **reset))
        fresh = instance.make()


def meets_one_scenario_whatever_it_does(instance):
    met = []
    for plan in action_plans(instance.make()):
        env = instance.make()
        met.append([])
        for seed in (3, None, None):
            episode(env, plan, seed=seed)
            met[-1].append(env.unwrapped.scenario)
    assert same(met[0], met[1])
    assert same(met[0], met[2])


def replays_a_given_scenario(instance):
    env, other = instance.make(), instance.make()
    for seed, plan in enumerate(action_plans(env)):
        played = episode(env, plan, seed=seed)
        assert same(played, episode(other, plan, options={"scenario": env.unwrapped.scenario}))


def agrees_with_a_vector_of_single_envs(instance):
    seeds = [5, 6, 2**40]
    for mode in AutoresetMode:
        ours = instance.make_vec(3, autoreset_mode=mode)
        theirs = gym.vector.SyncVectorEnv([instance.make] * 3, autoreset_mode=mode)
        assert ours.metadata["autoreset_mode"] is ours.autoreset_mode is mode
        assert same(ours.reset(seed=seeds), theirs.reset(seed=seeds))
        ours.action_space.seed(0)
        for step in range(2 * ours.problem.model.max_steps + 3):
            actions = ours.action_space.sample()
            *got, got_info = ours.step(actions)
            *wanted, wanted_info = theirs.step(actions)
            assert same(got, wanted)
            assert _present(got_info) == _present(wanted_info)
            mask = got[2] if mode is AutoresetMode.DISABLED else np.zeros(3, bool)
            mask = mask | [step == 2, False, False]
            if mask.any():
                assert same(*(env.reset(options={"reset_mask": mask}) for env in (ours, theirs)))


def _present(info):
    """The entries of a vector env's info that its masks mark as present."""
    found = {}
    for name, values in info.items():
        if isinstance(values, dict):
            found[name] = _present(values)
        elif not name.startswith("_"):
            for lane in np.flatnonzero(info[f"_{name}"]):
                found[name, lane] = values[lane].tolist()
    return found


def resumes_from_a_copy(instance):
    for clone in (copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))):
        env = instance.make()
        plan, low, _ = action_plans(env)
        env.reset(seed=1)
        if env.step(low[0])[2]:
            env.reset()
        twin = clone(env)
        assert same(finish(env, plan), finish(twin, plan))
        assert same(episode(env, plan), episode(twin, plan))

        envs = instance.make_vec(2)
        envs.reset(seed=1)
        envs.step(np.array(plan[:1] * 2))
        twins = clone(envs)
        for action in plan * 2:
            assert same(*(each.step(np.array([action] * 2)) for each in (envs, twins)))


def clips_actions(instance):
    env = instance.make()
    for plan in action_plans(env)[1:]:
        beyond = [1e6 * action for action in plan]
        assert same(episode(env, plan, seed=0), episode(env, beyond, seed=0))


ALL = [
    passes_both_checkers,
    stays_in_its_spaces,
    repeats_under_a_seed,
    meets_one_scenario_whatever_it_does,
    replays_a_given_scenario,
    agrees_with_a_vector_of_single_envs,
    resumes_from_a_copy,
    clips_actions,
]
