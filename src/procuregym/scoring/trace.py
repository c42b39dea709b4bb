"""Every move of a policy on the first scenarios that it was scored on."""

from dataclasses import dataclass

import numpy as np

from procuregym.baselines.solution import Solution
from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.core.lanes import SCORING, Lanes, root_key
from procuregym.envs.core.problem import Problem
from procuregym.scoring.rollout import Act

MOST_EPISODES = 5_000
MOST_MOVES = 200_000


@dataclass(frozen=True)
class Trace:
    """One row per move, ordered by episode and then by step. Without an optimum, regret is zero."""

    episode: Array
    step: Array
    state: State
    decision: Decision
    reward: Floats
    regret: Floats

    def __len__(self) -> int:
        return len(self.step)

    def __getitem__(self, rows: Array) -> "Trace":
        return Trace(**{name: values[rows] for name, values in vars(self).items()})

    def first(self, episodes: int) -> "Trace":
        return self[self.episode < episodes]


def record(
    act: Act, problem: Problem, solution: Solution | None, episodes: int, seed: int
) -> Trace:
    affordable = min(MOST_EPISODES, MOST_MOVES // problem.model.max_steps, Lanes.most(problem))
    lanes = Lanes(problem, max(1, min(episodes, affordable)))
    lanes.seed(lanes.keys(root_key(seed, SCORING)))
    lanes.reset()
    moves = []
    for step in range(problem.model.max_steps):
        running = np.flatnonzero(~lanes.ended)
        if len(running) == 0:
            break
        seen = lanes.observations[running]
        chosen = problem.box_actions(act(seen.copy()), running.shape)
        lanes.actions[running] = chosen
        lanes.advance(skip_ended=True)
        moves.append((running, np.full(len(running), step), seen, chosen, lanes.rewards[running]))

    episode, steps, observations, actions, reward = map(np.concatenate, zip(*moves, strict=True))
    state = problem.state_of(observations)
    decision = Problem(problem.model).decision_of(state, actions)  # the menu is looked up already
    regret = np.zeros(len(reward))
    if solution is not None:
        regret = solution.solver.state_value(state) - solution.solver.action_value(state, decision)
    trace = Trace(episode, steps, state, decision, reward, regret)
    return trace[np.argsort(episode, kind="stable")]
