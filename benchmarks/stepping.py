"""Steps per second under random actions drawn beforehand, with resets and sampling included."""

import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.timing import ENV_IDS, median_rates, print_table, short

LANES = 4096
CARTPOLE, DYNAPLEX = "CartPole-v1", "DynaPlex lost sales"
PEERS = {
    "or-gymnasium Newsvendor": "or_gymnasium:Newsvendor-v0",
    "or-gymnasium InvManagement": "or_gymnasium:InvManagement-v0",
    "gym-invmgmt Serial": "gym_invmgmt:GymInvMgmt/Serial-v0",
    "stokasta": "stokasta:stokasta/DynamicInventory-v0",
}


def single(env_id: str, steps: int) -> Callable[[], int]:
    env = gym.make(env_id)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(1000)] * (steps // 1000)
    env.reset(seed=0)

    def run() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return run


def vector(env_id: str, lanes: int = LANES, steps: int = 200, **options: Any) -> Callable[[], int]:
    envs = gym.make_vec(env_id, lanes, **options)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(steps)]
    envs.reset(seed=0)

    def run() -> int:
        ends = sum(np.count_nonzero(np.logical_or(*envs.step(batch)[2:4])) for batch in actions)
        return lanes * steps - ends  # a step that only resets a lane does not count

    return run


def dynaplex_lost_sales() -> Callable[[], int]:
    from dynaplex.gym import VectorEnv
    from dynaplex.modelling import DiscreteDist
    from dynaplex.models.lost_sales import LostSalesFeaturizer, LostSalesMDP

    model = LostSalesMDP(p=9.0, h=1.0, leadtime=3, demand_dist=DiscreteDist.poisson(5.0))
    envs: Any = VectorEnv(model, features=LostSalesFeaturizer, num_envs=LANES, workers=1)
    actions = list(np.random.default_rng(0).integers(model.num_actions, size=(200, LANES)))
    envs.reset(seed=0)

    def run() -> int:
        for batch in actions:
            envs.step(batch)
        return LANES * len(actions)

    return run


def main() -> None:
    ours = {short(env_id): env_id for env_id in ENV_IDS}
    with warnings.catch_warnings(action="ignore"):  # Gymnasium's checker on the peers' spaces
        contenders = {CARTPOLE: single(CARTPOLE, 10_000)}
        contenders |= {name: single(env_id, 2_000) for name, env_id in PEERS.items()}
        contenders |= {name: single(env_id, 20_000) for name, env_id in ours.items()}
        singles = median_rates(contenders)
    contenders = {CARTPOLE: vector(CARTPOLE), DYNAPLEX: dynaplex_lost_sales()}
    vectors = median_rates(contenders | {name: vector(env_id) for name, env_id in ours.items()})

    def row(name: str) -> list[str]:
        cells = [name, "", "", "", "", ""]
        if rate := singles.get(name):
            cells[1:3] = f"{rate / 1e3:.0f}k", f"{rate / singles[CARTPOLE]:.2f}"
        if rate := vectors.get(name):
            ratios = (f"{rate / vectors[other]:.2f}" for other in (CARTPOLE, DYNAPLEX))
            cells[3:] = f"{rate / 1e6:.1f}M", *ratios
        return cells

    headings = "env", "`gym.make`", "x CartPole", "4,096 lanes", "x CartPole", "x DynaPlex"
    print_table("Steps per second", headings, map(row, [CARTPOLE, *PEERS, DYNAPLEX, *ours]))
