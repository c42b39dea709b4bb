"""Write a heuristic in natural units, tune it, and score it on other scenarios."""

import procuregym

ENV = "procuregym/OrderOrWaitHard-v0"


def order_ahead(months: float, markup: float) -> procuregym.Policy:
    def decide(state: procuregym.State) -> dict[str, float]:
        if state.time_left > months:
            return {"wait": True}
        return {"quantity": markup * state.forecast}

    return procuregym.rule(decide)


candidates = {
    f"{months} months ahead, x{markup}": order_ahead(months, markup)
    for months in (2, 3, 4)
    for markup in (1.0, 1.5)
}
trial = procuregym.compare(candidates, ENV, episodes=500, seed=1)
winner = min(trial, key=lambda name: trial[name].regret)

print(procuregym.compare({winner: candidates[winner], **procuregym.heuristics(ENV)}, ENV, seed=0))
