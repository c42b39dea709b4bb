"""LostSales's books."""

import numpy as np

from procuregym.envs.lost_sales.model import LostSales
from procuregym.scoring.backtests.books import Books, Ledger, Moves


class LostSalesBooks(Books):
    model: LostSales

    def ledger(self, moves: Moves) -> Ledger:
        ordered = moves.decision.quantity
        on_hand = moves.state.on_hand + ordered * (self.model.parameters.lead_time == 0)
        served = np.minimum(on_hand, moves.demand)
        return Ledger(moves.reward, {"order": ordered}, on_hand - served, served)
