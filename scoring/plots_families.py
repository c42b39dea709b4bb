"""For each family, the views of a policy that show what the model is about."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from procuregym.scoring.plots_panels import Panel, bars, dots, means, paths
from procuregym.scoring.trace import Trace

MOST_SERIES = 6


def order_or_wait(parameters: Any) -> list[Panel]:
    def timing(axes: Axes, trace: Trace) -> None:
        state = trace.state
        paths(axes, trace, state.time, state.forecast, ~trace.decision.wait, "the order is placed")

    def quantity(axes: Axes, trace: Trace) -> None:
        orders = trace[~trace.decision.wait]
        dots(axes, {"": (orders.state.forecast, orders.decision.quantity)})

    return [Panel("time", "forecast", timing), Panel("forecast", "quantity ordered", quantity)]


def second_order(parameters: Any) -> list[Panel]:
    def timing(axes: Axes, trace: Trace) -> None:
        season = trace[trace.state.in_season]
        x, y = season.state.period, season.state.inventory
        paths(axes, season, x, y, ~season.decision.wait, "the second order is placed")

    def quantity(axes: Axes, trace: Trace) -> None:
        orders = trace[trace.state.in_season & ~trace.decision.wait]
        dots(axes, {"": (orders.state.period, orders.decision.quantity)})

    return [Panel("period", "inventory", timing), Panel("period", "second order", quantity)]


def assembly(parameters: Any) -> list[Panel]:
    def orders(axes: Axes, trace: Trace) -> None:
        every = np.ones(len(trace), bool)
        paths(axes, trace, trace.state.stage + 1, trace.decision.quantity, every, "")

    def last_order(axes: Axes, trace: Trace) -> None:
        last = trace[trace.step == trace.step.max()]
        dots(axes, {"": (last.state.forecast, last.decision.quantity)})

    return [
        Panel("component, in the order of buying", "quantity ordered", orders),
        Panel("forecast at the last order", "last order", last_order),
    ]


def quota_shipment(parameters: Any) -> list[Panel]:
    countries = ["lcc", "mcc"] if parameters.strategy == "split" else ["lcc"]

    def orders(axes: Axes, trace: Trace) -> None:
        first = trace[trace.step == 0].decision
        sizes = [getattr(first, f"{country}_order").mean() for country in countries]
        bars(axes, [country.upper() for country in countries], {"": sizes})

    def shipments(field: str) -> Callable[[Axes, Trace], None]:
        def draw(axes: Axes, trace: Trace) -> None:
            second = trace[trace.step == 1]
            x, sent = getattr(second.state, field), vars(second.decision)
            dots(axes, {f"from {c.upper()}": (x, sent[f"{c}_shipment"]) for c in countries})

        return draw

    return [
        Panel("", "order", orders),
        Panel("quota price", "shipment", shipments("quota_price")),
        Panel("demand", "shipment", shipments("demand")),
    ]


def outward_processing(parameters: Any) -> list[Panel]:
    def order(axes: Axes, trace: Trace) -> None:
        first = trace[trace.step == 0].decision
        bars(axes, ["on the first forecast"], {"": [first.order.mean()]})

    def supply(axes: Axes, trace: Trace) -> None:
        second = trace[trace.step == 1]
        x, chosen = second.state.forecast, second.decision
        dots(
            axes,
            {"shipped from LCC": (x, chosen.shipment), "made at home": (x, chosen.home_production)},
        )

    panels = [Panel("", "order", order), Panel("revised forecast", "quantity", supply)]
    return panels if parameters.strategy == "direct" else panels[:1]


def supplier_capacity(parameters: Any) -> list[Panel]:
    names = [f"supplier {i}" for i in range(len(parameters.suppliers))]
    outcomes = ["neither", "only 0", "only 1", "both"] if len(names) == 2 else ["no", "yes"]

    def efforts(axes: Axes, trace: Trace) -> None:
        bars(axes, names, {"": trace[trace.step == 0].decision.efforts.mean(axis=0).tolist()})

    def orders(axes: Axes, trace: Trace) -> None:
        second = trace[trace.step == 1]
        outcome = second.state.improved @ 2 ** np.arange(len(names))
        sizes = np.full((len(outcomes), len(names)), np.nan)
        for k in np.unique(outcome):
            sizes[k] = second.decision.orders[outcome == k].mean(axis=0)
        bars(axes, outcomes, dict(zip(names, sizes.T.tolist(), strict=True)))

    return [Panel("", "effort", efforts), Panel("improved", "order", orders)]


def signal_sourcing(parameters: Any) -> list[Panel]:
    cheapest = parameters.cheapest_first()[0]

    def stocking(axes: Axes, trace: Trace) -> None:
        buying = trace[~trace.state.selling]
        stock = buying.state.stock + buying.decision.orders.sum(axis=1)
        signals = buying.state.signals[:, cheapest]
        count = len(parameters.suppliers[cheapest].signal_transition)
        series = {}
        for signal in np.unique(np.linspace(0, count - 1, MOST_SERIES).round().astype(int)):
            rows = signals == signal
            series[f"signal {signal}"] = buying.state.period[rows], stock[rows]
        means(axes, series)

    def rationing(axes: Axes, trace: Trace) -> None:
        selling, series = trace[trace.state.selling], {}
        for j, customers in enumerate(parameters.classes[:MOST_SERIES]):
            asked = selling[selling.state.demands[:, j] > 1e-6 * parameters.busy_demand()]
            share = asked.decision.accepted[:, j] / asked.state.demands[:, j]
            series[f"class {j}, at {customers.price:g}"] = asked.state.stock, share
        means(axes, series)
        axes.set_ylim(-0.05, 1.05)

    return [
        Panel("period", f"stock after buying, by\nsupplier {cheapest}'s signal", stocking),
        Panel("stock before selling", "mean share accepted", rationing),
    ]


PANELS: dict[str, Callable[[Any], list[Panel]]] = {
    "OrderOrWait": order_or_wait,
    "SecondOrder": second_order,
    "Assembly": assembly,
    "QuotaShipment": quota_shipment,
    "OutwardProcessing": outward_processing,
    "SupplierCapacity": supplier_capacity,
    "SignalSourcing": signal_sourcing,
}
