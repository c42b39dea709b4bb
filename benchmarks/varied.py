"""What varying the instances costs: making the env, stepping it and scoring on it."""

from benchmarks.stepping import LANES, vector
from benchmarks.timing import VARIED_IDS, in_fresh_process, median_rates, print_table, short


def row(env_id: str) -> list[str]:
    contenders = {
        name: vector(name, steps=60) for name in (env_id, env_id.replace("Varied", "Hard"))
    }
    varied, fixed = median_rates(contenders, 9).values()
    setup = "import gymnasium, procuregym"
    making, megabytes = in_fresh_process(setup, f"gymnasium.make_vec({env_id!r}, {LANES})")
    scoring, _ = in_fresh_process(setup, f"procuregym.evaluate('random', {env_id!r}, split='test')")
    speed = f"{varied / 1e6:.1f}M", f"{varied / fixed:.2f}"
    return [short(env_id), *speed, f"{making:.1f}", f"{megabytes:.0f}", f"{scoring:.0f}"]


def main() -> None:
    headings = "env", "4,096 lanes", "x Hard", "seconds to make", "peak MB", "seconds to score"
    print_table("Varied ids", headings, map(row, VARIED_IDS))
