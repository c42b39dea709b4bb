"""How the stored fingerprints and keys were taken. A change here would invalidate them."""

import hashlib
import json

import gymnasium as gym
import numpy as np


def actions(env, count):
    """Actions that depend on no random generator. They start low, so that waiting shows."""
    size = env.action_space.shape[0] if env.action_space.shape else 1
    spread = np.sin(1.7 * np.arange(count * size) + 4).reshape(count, size)
    spread[:3, 0] = -0.5
    if env.action_space.shape:
        return spread.astype(np.float32)
    return ((spread[:, 0] + 1) / 2 * (env.action_space.n - 1)).astype(int)


def play_on(env, count=12):
    """Each step's reward, end and observation, with a reset after each end."""
    rows = []
    for action in actions(env, count):
        observation, reward, ended, _, _ = env.step(action)
        rows.append([reward, float(ended), *observation.tolist()])
        if ended:
            env.reset()
    return rows


def fingerprint(env):
    """The sums of rewards, cash flows and observations over a seed's first three episodes."""
    sums = {"steps": 0, "reward": 0.0, "observations": env.reset(seed=2024)[0].astype(float)}
    episodes = 0
    for action in actions(env, 200):
        observation, reward, ended, _, info = env.step(action)
        sums["steps"] += 1
        sums["reward"] += sums["steps"] * reward
        sums["observations"] += sums["steps"] * observation.astype(float)
        for name, amount in info.items():
            sums[name] = sums.get(name, 0.0) + amount
        if ended:
            episodes += 1
            if episodes == 3:
                break
            env.reset()
    return {**sums, "observations": sums["observations"].tolist()}


def play_on_lanes(envs, count=6):
    """Each step's rewards, for a vector env of Gymnasium or SB3 with continuous actions."""
    shape = envs.num_envs, envs.action_space.shape[-1]
    waves = (np.sin(step + np.arange(np.prod(shape))).reshape(shape) for step in range(count))
    return [envs.step(wave.astype(np.float32))[1].tolist() for wave in waves]


def list_digests(env_id):
    """A hash of the exact values of each split's first hundred instances."""
    digests = {}
    for split in ("train", "test", "shifted"):
        values = gym.make(env_id, split=split, instances=100).unwrapped.problem.values
        digests[split] = hashlib.sha256(json.dumps(values.tolist()).encode()).hexdigest()[:16]
    return digests


def key_paths(document, path=""):
    """Every key of a JSON document, as a dotted path. Lists are looked through."""
    if isinstance(document, list):
        return {found for item in document for found in key_paths(item, path)}
    if not isinstance(document, dict):
        return set()
    below = (key_paths(value, f"{path}{key}.") for key, value in document.items())
    return {f"{path}{key}" for key in document}.union(*below)


def read(path):
    return json.loads(path.read_text("utf-8"))
