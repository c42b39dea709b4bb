"""Put a seed's scenarios into bare envs, and note the actions that reach them.

An episode is its scenario and its actions. So a roll-out that replays the tape has the very
episodes that were played, whatever the wrappers did on the way.
"""

from typing import Any, NoReturn

import gymnasium
import numpy as np

from procuregym.envs.core.arrays import Floats
from procuregym.envs.core.lanes import Lanes
from procuregym.envs.core.problem import Problem
from procuregym.scoring.rollout import instances_in

# A wrapper that resets this often without a step is looking for a scenario that it likes.
MOST_IDLE_RESETS = 100


class Tape:
    """Numbers the episodes as they begin, so that short ones are not favoured.

    Attributes:
        missing: How many of the episodes that `want` asked for have not ended yet.
        ends: For each lane of all the envs, whether an episode has ended since it was cleared.
    """

    def __init__(self, problem: Problem, cores: list[Any], key: int, culprit: str) -> None:
        self._key, self._culprit, self._instances = key, culprit, instances_in(problem)
        self._first = self._begun = self._wanted = self.missing = 0
        self._actions = np.zeros((0, problem.model.max_steps, problem.model.action_size))
        self._ended = np.zeros(0, bool)
        held = [vars(core).get("_lanes") or core.lanes for core in cores]
        self.ends = np.zeros(sum(lanes.count for lanes in held), bool)
        place = 0
        for core, lanes in zip(cores, held, strict=True):
            listen = self._listen_to_one if isinstance(core, gymnasium.Env) else self._listen_to_all
            lanes.use_one_block()
            listen(lanes, place)
            self._guard(lanes)
            place += lanes.count

    def want(self, first: int, count: int) -> None:
        """Forget the episodes before `first`, and wait for `count` from there on."""
        dropped, self._first, self._wanted = first - self._first, first, first + count
        self._actions, self._ended = self._actions[dropped:], self._ended[dropped:]
        self._make_room(self._wanted)
        self.missing = count - int(self._ended[:count].sum())

    @property
    def actions(self) -> Floats:
        """Those of the wanted episodes, by episode and step."""
        return self._actions[: self._wanted - self._first]

    def refuse(self, deed: str = "ends episodes before the bare env does") -> NoReturn:
        raise ValueError(
            f"a wrapper ({self._culprit}) {deed}. The optimum is that of whole episodes on the "
            "model's own scenarios, so score without it"
        )

    def _make_room(self, episodes: int) -> None:
        lacking = episodes - self._first - len(self._ended)
        if lacking > 0:
            more = max(lacking, len(self.ends))
            room = np.zeros((more, *self._actions.shape[1:]))
            self._actions = np.concatenate([self._actions, room])
            self._ended = np.concatenate([self._ended, np.zeros(more, bool)])

    def _listen_to_one(self, lanes: Lanes, place: int) -> None:
        """Plain numbers in place of arrays, since a single env's step takes two microseconds."""
        reset, step, seed, action = lanes.reset_chosen, lanes.step_all, lanes.seed, lanes.actions[0]
        episode, age, idle = -1, 0, 0

        def reset_chosen() -> None:
            nonlocal episode, idle
            if age:
                self.refuse()
            idle = 0 if episode < 0 else self._one_more(idle)
            if episode < 0:
                episode, self._begun = self._begun, self._begun + 1
                self._make_room(self._begun)
            seed(lanes.keys(self._key, episode))
            if self._instances:
                lanes.pinned[0] = episode % self._instances
            reset()

        def step_all() -> Any:
            nonlocal episode, age
            if status := step():
                return status
            self._actions[episode - self._first, age] = action
            age += 1
            if lanes.ended.item():
                self._ended[episode - self._first] = self.ends[place] = True
                self.missing -= episode < self._wanted
                episode, age = -1, 0
            return status

        lanes.ended[:] = True
        vars(lanes).update(reset_chosen=reset_chosen, step_all=step_all)

    def _listen_to_all(self, lanes: Lanes, place: int) -> None:
        reset, step, seed = lanes.reset_chosen, lanes.advance, lanes.seed
        episodes, ages = np.full(lanes.count, -1), np.zeros(lanes.count, int)
        keys, idle = np.zeros(lanes.count, np.uint64), 0

        def reset_chosen() -> None:
            nonlocal idle
            chosen = np.flatnonzero(lanes.chosen)
            if ages[chosen].any():
                self.refuse()
            fresh = chosen[episodes[chosen] < 0]
            idle = 0 if len(fresh) == len(chosen) else self._one_more(idle)
            episodes[fresh] = self._begun + np.arange(len(fresh))
            keys[fresh] = lanes.keys(self._key, self._begun)[: len(fresh)]
            self._begun += len(fresh)
            self._make_room(self._begun)
            seed(keys[chosen], chosen)
            if self._instances:
                lanes.pinned[chosen] = episodes[chosen] % self._instances
            reset()

        def advance(skip_ended: bool) -> None:
            running = np.flatnonzero(~lanes.ended)
            step(skip_ended)
            self._actions[episodes[running] - self._first, ages[running]] = lanes.actions[running]
            ages[running] += 1
            ended = running[lanes.ended[running]]
            self._ended[episodes[ended] - self._first] = self.ends[place + ended] = True
            self.missing -= int((episodes[ended] < self._wanted).sum())
            episodes[ended], ages[ended] = -1, 0

        lanes.ended[:] = True
        vars(lanes).update(reset_chosen=reset_chosen, advance=advance)

    def _one_more(self, idle: int) -> int:
        if idle == MOST_IDLE_RESETS:
            self.refuse("resets again and again, to choose among scenarios")
        return idle + 1

    def _guard(self, lanes: Lanes) -> None:
        """Refuse a wrapper that picks the scenarios, since the tape would overrule it unseen."""
        reset, seeded_at = lanes.reset, dict[bytes, int]()

        def plain_reset(where: Any = True, scenario: Any = None, instance: Any = None) -> None:
            if any(each is not None for each in lanes.checked(scenario, instance)):
                self.refuse("chooses the scenarios or instances")
            reset(where)

        def seed(keys: Any, where: Any = None) -> None:
            ended = self._first + int(self._ended.sum())
            if np.size(keys) and seeded_at.setdefault(np.asarray(keys).tobytes(), ended) != ended:
                self.refuse("resets with the same seed again, so that scenarios repeat")

        vars(lanes).update(reset=plain_reset, seed=seed)
