import numpy as np
import pytest
from scipy import stats

from procuregym.envs.distributions.kinds import Empirical, Normal, Poisson
from procuregym.envs.dual_sourcing.clearing import clearing_action, clearing_lots
from procuregym.envs.stocking.demand import chances_over, demand_in_lots, fractile
from procuregym.envs.stocking.orders import action_for, lots_for, typical_order


def some_of(most):
    return np.unique(np.clip([*range(40), *range(most - 40, most + 1), most // 2], 0, most))


@pytest.mark.parametrize("most", [0, 1, 2, 32, 5_000, 1_000_000])
@pytest.mark.parametrize("mean", [0.01, 5, 1e5])
def test_a_float32_action_reaches_every_order(mean, most):
    typical, lots = typical_order(mean, most), some_of(most)
    actions = action_for(lots, typical, most).astype(np.float32).tolist()
    assert [lots_for(action, typical, most) for action in actions] == lots.tolist()
    assert (lots_for(-1, typical, most), lots_for(1, typical, most)) == (0, most)


@pytest.mark.parametrize("shortage", [0, 1, 16, 17, 18, 2_000, 500_000])
def test_a_float32_action_reaches_every_order_up_to_a_shortage_and_beyond(shortage):
    lots = some_of(shortage + 17)
    actions = clearing_action(lots, shortage, 2, 17).astype(np.float32).tolist()
    assert [clearing_lots(action, shortage, 2, 17) for action in actions] == lots.tolist()
    ends = [clearing_lots(action, shortage, 2, 17) for action in (-1, -0.5, 1)]
    assert ends == [0, shortage, shortage + 17]


@pytest.mark.parametrize("mean", [5, 3_000])
def test_the_fractile_of_several_periods_is_poissons(mean):
    chances = chances_over(demand_in_lots(Poisson(mean=mean), 1, 5), 5)
    assert fractile(chances, 0.9) == stats.poisson.ppf(0.9, 5 * mean)


def test_demand_is_rounded_to_the_nearest_lot():
    history = demand_in_lots(Empirical(samples=(-3, 49, 50, 149, 260.5)), 100, 1)
    assert history.values.tolist() == [0, 1, 3]
    assert history.probabilities == pytest.approx([0.4, 0.4, 0.2])
    bell = demand_in_lots(Normal(mean=500, sd=100), 100, 1)
    assert bell.cdf([4, 5]) == pytest.approx(stats.norm.cdf([-0.5, 0.5]))
