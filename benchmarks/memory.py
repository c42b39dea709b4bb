"""Peak memory of `evaluate` on ten million episodes. The long episodes make this slow."""

from benchmarks.timing import HARD_IDS, in_fresh_process, print_table, short
from procuregym.envs.lookup import problem_of


def row(env_id: str) -> list[str]:
    work = f"procuregym.evaluate('optimal', {env_id!r}, 10_000_000)"
    _, megabytes = in_fresh_process("import procuregym", work)
    return [short(env_id), f"{megabytes:.0f}"]


def main() -> None:
    # Ten million episodes of a continuing task would take hours.
    finite = (env_id for env_id in HARD_IDS if not problem_of(env_id).model.continuing)
    print_table("Ten million episodes", ("env", "peak MB"), map(row, finite))
