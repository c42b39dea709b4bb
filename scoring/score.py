"""The results of scoring."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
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

    Attributes:
        regret: Money lost per episode against the optimum: the mean sum of V* - Q*.
        gap: Regret over the absolute optimal value, or None where that value is near zero.
        paired_regret: The optimal policy's return less this one's on the same scenarios. It is
            noisier than `regret`, and does not rely on V* or Q*.
        regret_by_step: The part of `regret` that each step of the episode loses.
        returns, regrets: One entry per episode.
    """

    episodes: int
    seed: int
    mean_return: float
    mean_return_ci: Interval
    optimal_value: float
    optimal_value_error: float
    regret: float
    regret_ci: Interval
    gap: float | None
    gap_ci: Interval | None
    paired_regret: float
    paired_regret_ci: Interval
    regret_by_step: tuple[float, ...] = field(repr=False)
    returns: Floats = field(repr=False, compare=False)
    regrets: Floats = field(repr=False, compare=False)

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
        """How much more `first` earns per episode than `second`, from their paired regrets."""
        return estimate(np.subtract(self[second].regrets, self[first].regrets))

    def to_dict(self) -> dict[str, Any]:
        return {name: score.to_dict() for name, score in self.items()}

    def rows(self) -> list[tuple[str, ...]]:
        """A table as text: the headings, then the policies from best to worst."""
        rows: list[tuple[str, ...]] = [("policy", "gap", "95% interval", "regret", "mean return")]
        for name, score in sorted(self.items(), key=lambda item: item[1].regret):
            gap = interval = "n/a"
            if score.gap is not None and score.gap_ci is not None:
                gap = f"{score.gap:z.3%}"
                interval = f"{score.gap_ci.low:z.3%} to {score.gap_ci.high:z.3%}"
            regret = _plus_minus(score.regret, score.regret_ci, 3)
            earned = _plus_minus(score.mean_return, score.mean_return_ci, 2)
            rows.append((str(name), gap, interval, regret, earned))
        return rows

    def __repr__(self) -> str:
        rows = self.rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        )


def _plus_minus(mean: float, interval: Interval, digits: int) -> str:
    return f"{mean:z,.{digits}f} ± {interval.high - mean:,.{digits}f}"
