"""This package's side of the races."""

import itertools

import procuregym
from benchmarks.races.track import Clock, finish_if_within
from procuregym.baselines.solution import Solution
from procuregym.envs.lookup import problem_of
from procuregym.envs.registry import load

FIRST_STEPS = 250_000


def solve(env: str, target: float, cap: float) -> None:
    problem = problem_of(env)
    solver_type = load(type(problem.model).solver)  # not `solve`, which remembers its answers
    procuregym.solve(env.removesuffix("Hard"))  # loads the compiled code
    with Clock(cap) as clock:
        solver = solver_type(problem.model)
    policy = Solution(problem, solver).policy
    finish_if_within(target, policy, env, clock, f"cost {-solver.value:.6f}")


def train(env: str, target: float, cap: float) -> None:
    """Train afresh with twice the steps each time."""
    procuregym.train(env, algo="rollout", steps=FIRST_STEPS, progress=False)
    for doublings in itertools.count():
        steps = FIRST_STEPS << doublings
        with Clock(cap) as clock:
            agent = procuregym.train(env, algo="rollout", steps=steps, progress=False)
        finish_if_within(target, agent, env, clock, f"{steps:,} steps")
