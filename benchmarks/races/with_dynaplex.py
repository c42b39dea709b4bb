"""DynaPlex's side of the races, on lost sales."""

import itertools
import tempfile
from collections.abc import Callable
from typing import Any

import torch._dynamo  # torch and its optimisers fail to import after DynaPlex

# isort: split
import dynaplex
import gymnasium as gym
import numpy as np
from dynaplex.gym import VectorEnv
from dynaplex.modelling import DiscreteDist
from dynaplex.models.lost_sales import BaseStockPolicy, LostSalesFeaturizer, LostSalesMDP

import procuregym
from benchmarks.races.track import Clock, finish_if_within, tell
from benchmarks.timing import median_rates
from procuregym.baselines.policy import DecisionPolicy
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.lookup import problem_of

LANES, STEPS = 4_096, 500
GENERATIONS, HORIZON = 3, 16
# Our own network's size. With its defaults, 128 wide and a rate of 1e-4, it gets much less far.
HIDDEN, LEARNING_RATE = [32, 32], 1e-2


def their_model(env: str) -> Any:
    p: Any = problem_of(env).model.parameters
    demand = DiscreteDist.poisson(p.demand.mean)
    return LostSalesMDP(p.lost_sale_cost, p.holding_cost, p.lead_time, demand)


def in_our_env(env: str, orders: Callable[[Array], Any]) -> DecisionPolicy:
    """A policy from their orders for rows of the stock and the pipeline."""

    def decide(state: State) -> Decision:
        return Decision(quantity=orders(np.column_stack([state.on_hand, state.pipeline])))

    return DecisionPolicy(problem_of(env), decide)


def same_cost(env: str, target: float, cap: float) -> None:
    theirs = dynaplex.ExactSolver(their_model(env)).solve().cost
    tell(ours=-procuregym.solve(env).value, theirs=theirs)


def step(env: str, target: float, cap: float) -> None:
    """Both get the same random orders, resets included. They are too small to be cut often."""
    model, problem = their_model(env), problem_of(env)
    orders = np.random.default_rng(0).integers(model.num_actions, size=(STEPS, LANES))
    actions = problem.model.action_menu().astype(np.float32)[orders]
    theirs = VectorEnv(
        model, features=LostSalesFeaturizer, num_envs=LANES, max_episode_steps=STEPS, workers=1
    )
    ours = gym.make_vec(f"procuregym/{env}-v0", LANES, autoreset_mode="SameStep")

    def runner(envs: Any, batches: Array) -> Callable[[], int]:
        def run() -> int:
            for batch in batches:
                envs.step(batch)
            return LANES * STEPS

        envs.reset(seed=0)
        return run

    contenders = {"ours": runner(ours, actions), "theirs": runner(theirs, orders)}
    tell(**median_rates(contenders, rounds=int(np.clip(cap, 1, 21))))


def solve(env: str, target: float, cap: float) -> None:
    """Time a second solution: the first also compiles, and lists the states."""
    model = their_model(env)
    with Clock(cap) as first_clock:
        solver = dynaplex.ExactSolver(model)
        first = solver.solve()
    with Clock(cap) as clock:
        result = solver.solve()
    if result.stats["sweeps"] != first.stats["sweeps"]:
        raise RuntimeError("the second solution did not start afresh")
    table = {
        (state.on_hand, *(state.pipeline[k] for k in range(model.leadtime - 1))): result.actions[at]
        for state, at in solver.states()
    }
    policy = in_our_env(env, lambda rows: np.array([table[tuple(row)] for row in rows.tolist()]))
    effort = f"cost {result.cost:.6f}; {first_clock.seconds:.3g} s with compiling"
    finish_if_within(target, policy, env, clock, effort)


def train(env: str, target: float, cap: float) -> None:
    """Deep Controlled Learning, afresh with twice the samples and twice the rollouts."""
    model = their_model(env)

    def learner(folder: str, samples: int, rollouts: int) -> Any:
        return dynaplex.DCL(
            model,
            BaseStockPolicy(model),
            features=LostSalesFeaturizer,
            n=samples,
            m=rollouts,
            h=HORIZON,
            network=dynaplex.MLP(hidden=HIDDEN),
            train={"lr": LEARNING_RATE},
            root=folder,
            machine=None,
            torch_threads=torch.get_num_threads(),
            checks=False,
            verbose=False,
        )

    with tempfile.TemporaryDirectory() as folder:
        learner(folder, 20, 5).run(1)  # torch imports much on first use
    for rung in itertools.count():
        samples, rollouts = 2_000 << rung, 25 << rung
        with tempfile.TemporaryDirectory() as folder, Clock(cap) as clock:
            run = learner(folder, samples, rollouts)
            for generation in range(1, GENERATIONS + 1):
                agent = run.run(generation)[-1]
                with clock.paused():
                    effort = f"generation {generation} of {samples:,} samples, {rollouts} rollouts"
                    finish_if_within(target, _as_policy(agent, model, env), env, clock, effort)


def _as_policy(agent: Any, model: Any, env: str) -> DecisionPolicy:
    (name,) = agent.spec

    def orders(rows: Array) -> Any:
        room = model.max_system_inv - rows.sum(axis=1, keepdims=True)
        return agent.act({name: rows.astype(np.float32)}, np.arange(model.num_actions) <= room)

    return in_our_env(env, orders)
