"""Peak memory of `evaluate` on ten million episodes. The long episodes make this slow."""

from benchmarks.timing import ENV_IDS, in_fresh_process, print_table, short


def row(env_id: str) -> list[str]:
    work = f"procuregym.evaluate('optimal', {env_id!r}, 10_000_000)"
    _, megabytes = in_fresh_process("import procuregym", work)
    return [short(env_id), f"{megabytes:.0f}"]


def main() -> None:
    print_table("Ten million episodes", ("env", "peak MB"), map(row, ENV_IDS))
