"""Estimates of what is lost by keeping the accounts' values on a lattice."""

import numpy as np

from procuregym.baselines.signal_sourcing.accounts.axes import Accounts
from procuregym.baselines.signal_sourcing.accounts.induction import Period
from procuregym.baselines.signal_sourcing.accounts.lattice import Window
from procuregym.envs.core.arrays import Floats


def spacing_error(fine: Period, coarse: Period, windows: tuple[Window, Window]) -> float:
    """Twice the most that any value moves when the step is doubled."""
    moves = []
    before, after = windows
    for ours, theirs, (patient, net) in zip(
        fine[1:], coarse[1:], (before, before, after, after), strict=True
    ):
        shared = ours[:, ::2, patient, net][:, :, ::2]
        wide = theirs[:, :, : shared.shape[2], net.start // 2 :]
        moves.append(np.abs(shared[..., ::2] - wide).max())
        moves.append(np.abs(shared[..., 1::2] - (wide[..., :-1] + wide[..., 1:]) / 2).max())
    return 2 * float(max(moves))


def ridge_error(
    accounts: Accounts, period: Period, windows: tuple[Window, Window], step: float
) -> float:
    """How far one period can lift the values between whole points above their interpolation.

    With two axes, it cannot: values stay L♮-concave (Murota, "Discrete Convex Analysis"), so every
    kink lies where the interpolation has one. With three, the best move along the net can leave a
    ridge on which the cheap stock and the patient backlog have a constant sum. It is highest for a
    party without a limit, and shows in the corners of the squares that it crosses.
    """
    if accounts.cheap is None or accounts.patient is None:
        return 0.0
    p = accounts.parameters
    costs = [step * p.suppliers[i].unit_cost for i in accounts.suppliers]
    revenues = [step * p.classes[j].revenue for j in accounts.classes if p.discretionary_selling]
    bought, accepted = (
        period.after_buying[..., *windows[0]],
        period.after_accepting[..., *windows[1]],
    )
    buying = sum(_highest_ridge(bought, cost) for cost in costs)
    return buying + sum(_highest_ridge(accepted, revenue) for revenue in revenues)


def _highest_ridge(values: Floats, price: float) -> float:
    paid = price * np.arange(values.shape[-1])
    best = np.array([(row - paid).max(axis=-1) for row in values])
    return float(-np.diff(np.diff(best, axis=1), axis=2).min(initial=0)) / 2
