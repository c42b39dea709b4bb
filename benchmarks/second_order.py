"""SecondOrder over a year of weeks, with a mean demand of 100 in each."""

from collections.abc import Callable

import procuregym


def _year(**demand: object) -> Callable[[], object]:
    return lambda: procuregym.solve("SecondOrder", periods=52, demand={"mean": 100, **demand})


CASES: dict[str, tuple[Callable[[], object], float]] = {
    "SecondOrder, 52 periods, Poisson mean 100": (_year(kind="poisson"), 30.0),
    "SecondOrder, 52 periods, normal mean 100": (_year(kind="normal", sd=30), 30.0),
}
