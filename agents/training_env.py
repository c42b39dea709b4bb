"""The rewards that `train` learns from: scaled, and with the scenario's luck taken out."""

from typing import Any

import numpy as np

from procuregym.agents.adapter import SB3VecEnv
from procuregym.envs.core.arrays import Array, Flags, Floats
from procuregym.envs.core.kernels import EPISODE
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.problem import Problem
from procuregym.scoring.rollout import Act


class TrainingEnv(SB3VecEnv):
    """Lanes whose rewards are multiplied by `reward_factor`, and that skip the costly infos.

    Once `subtract_replay_of` is called, each reward is less what the given policy earned at that
    step of the same scenario, and the last is also less whatever it earned after that. So an
    episode's return moves by an amount that its own actions cannot change: the best policy is the
    same, while good and bad luck cancel. The replayed policy is the agent's own, without noise.
    """

    def __init__(self, problem: Problem, num_envs: int, reward_factor: float) -> None:
        super().__init__(problem, num_envs)
        self._reward_factor = reward_factor
        self._replay: _Replay | None = None

    def subtract_replay_of(self, act: Act, steps_ahead: int) -> None:
        """Replay about `steps_ahead` steps of each lane at a time, with `act` as it then is."""
        depth = max(2, -(-steps_ahead // self.problem.model.max_steps))
        self._replay = _Replay(self.lanes, act, depth)

    def _rewards(self, ended: Flags) -> Floats:
        rewards = self.lanes.rewards
        if self._replay is not None:
            rewards = rewards - self._replay.rewards(self._lengths, ended)
        return rewards * self._reward_factor

    def _infos(self, ended: Flags) -> list[dict[str, Any]]:
        # Episodes never truncate, so no algorithm needs a terminal observation.
        return [{}] * self.num_envs


class _Replay:
    """What a policy earns on each lane's next `depth` scenarios, from each step on."""

    def __init__(self, lanes: Lanes, act: Act, depth: int) -> None:
        self._lanes, self._act, self._depth = lanes, act, depth
        self._copies = Lanes(lanes.problem, lanes.count * depth)
        self._every_lane = np.arange(lanes.count)
        self._first_episode = np.full(lanes.count, -depth)
        self._to_come = np.zeros((lanes.problem.model.max_steps + 1, depth, lanes.count))

    def rewards(self, steps: Array, ended: Flags) -> Floats:
        episodes = self._lanes.counters[:, EPISODE].astype(np.int64)
        if np.any(episodes >= self._first_episode + self._depth):
            self._play_from(episodes, under_way=steps > 0)
        which = episodes - self._first_episode, self._every_lane
        after = np.where(ended, 0, self._to_come[steps + 1, *which])
        return np.asarray(self._to_come[steps, *which] - after)

    def _play_from(self, episodes: Array, under_way: Flags) -> None:
        copies = self._copies
        copies.counters[:] = np.tile(self._lanes.counters, (self._depth, 1))
        copies.counters[:, EPISODE] = (episodes - 1 + np.arange(self._depth)[:, None]).ravel()
        copies.reset()
        rewards = np.zeros_like(self._to_come)
        for step in range(len(rewards) - 1):
            running = ~copies.ended
            if running.any():
                actions = self._act(copies.observations[running])
                copies.actions[running] = copies.problem.box_actions(actions, (running.sum(),))
                copies.advance(skip_ended=True)
                rewards[step] = copies.rewards.reshape(self._depth, -1)
        to_come = np.cumsum(rewards[::-1], axis=0)[::-1]
        # An episode that is under way keeps the replay that it began with.
        kept = (episodes - self._first_episode)[under_way]
        to_come[:, 0, under_way] = self._to_come[:, kept, self._every_lane[under_way]]
        self._to_come, self._first_episode = to_come, episodes
