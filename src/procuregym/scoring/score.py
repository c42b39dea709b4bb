"""The results of scoring."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from scipy.special import stdtrit

from procuregym.envs.core.arrays import Floats


class Interval(NamedTuple):
    """A 95% confidence interval."""

    low: float
    high: float


class Estimate(NamedTuple):
    mean: float
    ci: Interval


def estimate(samples: Floats) -> Estimate:
    """The mean of independent samples, with Student's 95% interval."""
    count, mean = len(samples), float(samples.mean())
    half_width = float(stdtrit(count - 1, 0.975) * samples.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, Interval(mean - half_width, mean + half_width))


@dataclass(frozen=True)
class Score:
    """One policy's result. The intervals cover episode noise, not the noise of training seeds.

    Where there is no optimum, `no_optimum` says why, and the optimal value, the regrets and the gap
    are None. Only then, and if the model has an upper bound, are the bound's fields set.

    Attributes:
        regret: Money lost per episode against the optimum: the mean sum of V* - Q*.
        gap: Regret over the absolute optimal value, or None where that value is near zero.
        paired_regret: The optimal policy's return less this one's on the same scenarios. It is
            noisier than `regret`, and does not rely on V* or Q*.
        regret_by_step: The part of `regret` that each step of the episode loses.
        returns, regrets: One entry per episode.
        upper_bound: The mean return with each scenario known in advance. No policy need reach it.
        distance_from_bound: That return less this policy's, on the same scenarios. It includes
            the worth of knowing the future, so it is neither a regret nor a gap.
    """

    episodes: int
    seed: int
    mean_return: float
    mean_return_ci: Interval
    optimal_value: float | None
    optimal_value_error: float | None
    regret: float | None
    regret_ci: Interval | None
    gap: float | None
    gap_ci: Interval | None
    paired_regret: float | None
    paired_regret_ci: Interval | None
    regret_by_step: tuple[float, ...] | None = field(repr=False)
    returns: Floats = field(repr=False, compare=False)
    regrets: Floats | None = field(repr=False, compare=False)
    no_optimum: str | None = None
    upper_bound: float | None = None
    upper_bound_ci: Interval | None = None
    distance_from_bound: float | None = None
    distance_from_bound_ci: Interval | None = None
    periods: int | None = None
    warm_up: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """Everything but the per-episode arrays, ready for JSON."""
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}


class Comparison(Mapping[str, Score]):
    """Scores by policy name, all on the same scenarios."""

    def __init__(self, scores: Mapping[str, Score]) -> None:
        self._scores = dict(scores)

    def __getitem__(self, name: str) -> Score:
        return self._scores[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._scores)

    def __len__(self) -> int:
        return len(self._scores)

    def difference(self, first: str, second: str) -> Estimate:
        """How much more `first` earns per episode than `second`.

        It comes from their paired regrets, or from their paired returns if there is no optimum.
        """
        one, other = self[first], self[second]
        if one.regrets is None or other.regrets is None:
            return estimate(one.returns - other.returns)
        return estimate(other.regrets - one.regrets)

    def to_dict(self) -> dict[str, Any]:
        return {name: score.to_dict() for name, score in self.items()}

    @property
    def no_optimum(self) -> str | None:
        """Why there is no optimum, or None if there is one."""
        return next((score.no_optimum for score in self.values()), None)

    def ranking(self) -> list[str]:
        """The names from best to worst: by regret, or by return if there is no optimum."""

        def loss(name: str) -> float:
            score = self[name]
            return -score.mean_return if score.regret is None else score.regret

        return sorted(self, key=loss)

    def rows(self) -> list[tuple[str, ...]]:
        """A table as text: the headings, then the policies from best to worst."""
        if self.no_optimum is not None:
            return self._rows_of_returns()
        rows: list[tuple[str, ...]] = [("policy", "gap", "95% interval", "regret", "mean return")]
        for name in self.ranking():
            score = self[name]
            gap = interval = "n/a"
            if score.gap is not None and score.gap_ci is not None:
                gap = f"{score.gap:z.3%}"
                interval = f"{score.gap_ci.low:z.3%} to {score.gap_ci.high:z.3%}"
            regret = _plus_minus(score.regret, score.regret_ci, 3)
            earned = _plus_minus(score.mean_return, score.mean_return_ci, 2)
            rows.append((str(name), gap, interval, regret, earned))
        return rows

    def _rows_of_returns(self) -> list[tuple[str, ...]]:
        ranking = self.ranking()
        rows: list[tuple[str, ...]] = [
            ("policy", "mean return", "behind the first", "distance from upper bound")
        ]
        for name in ranking:
            score = self[name]
            earned = _plus_minus(score.mean_return, score.mean_return_ci, 2)
            behind = _plus_minus(*self.difference(ranking[0], name), 2)
            distance = _plus_minus(score.distance_from_bound, score.distance_from_bound_ci, 2)
            rows.append((str(name), earned, behind, distance))
        return [row[:-1] for row in rows] if self[ranking[0]].upper_bound is None else rows

    def notes(self) -> list[str]:
        """What a reader of `rows` must be told where there is no optimum."""
        if self.no_optimum is None:
            return []
        notes = [f"There is no optimum to score against: {self.no_optimum.rstrip('.')}."]
        score = next(iter(self.values()))
        if score.upper_bound is not None:
            notes.append(
                f"The upper bound is {_plus_minus(score.upper_bound, score.upper_bound_ci, 2)}, "
                "the mean return with the future known. Even the best policy may stay below it."
            )
        return notes

    def __repr__(self) -> str:
        rows = self.rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        ]
        return "\n".join([*lines, *self.notes()])


def _plus_minus(mean: float | None, interval: Interval | None, digits: int) -> str:
    if mean is None or interval is None:
        return "n/a"
    return f"{mean:z,.{digits}f} ± {interval.high - mean:,.{digits}f}"
