"""The `benchmark` command: on a model's own scenarios, on a test bed, or over a history."""

import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import procuregym
from procuregym.cli import history as histories
from procuregym.cli import options, printing
from procuregym.cli.options import AsJson, Seed, Set
from procuregym.families import RECORDS

if TYPE_CHECKING:
    from procuregym import Backtest, ReportFile, TestbedScores

TESTBEDS = [name for family in RECORDS for name in family.testbeds]


def benchmark(
    envs: Annotated[
        list[str],
        typer.Argument(
            metavar="ENV...",
            help=f"Ids, short names or scenario files; or test beds: {', '.join(TESTBEDS)}.",
        ),
    ],
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A run folder, 'shipped', a heuristic's name or module:callable. Repeatable."
        ),
    ] = None,
    episodes: Annotated[
        int | None,
        typer.Option(
            help="Episodes per policy. [default: 10000; 200 on each instance of a test bed; 100 "
            "draws of any other randomness over a history]"
        ),
    ] = None,
    seed: Seed = 0,
    changes: Set = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with figures.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write the table.")
    ] = None,
    as_json: AsJson = False,
    history: histories.File = None,
    column: histories.Columns = None,
    where: histories.Where = None,
    date: histories.Date = None,
    per: histories.Per = None,
    read: histories.Read = None,
) -> None:
    """Score policies beside the heuristics and the optimum."""
    keywords, names = options.keywords(changes), policy or []
    readings = histories.readings(column, where, date, per, read)
    on_testbeds = _are_testbeds(envs, history)
    if history is None and any(readings):
        raise ValueError("--column, --where, --date, --per and --read need --history")
    make_file: Callable[..., ReportFile] = procuregym.ReportFile
    if history or on_testbeds:
        make_file = (procuregym.Backtest if history else procuregym.TestbedScores).file
    files = [make_file(path, [end]) for end, path in ((".csv", csv), (".html", report)) if path]
    play = {"seed": seed} | ({} if episodes is None else {"episodes": episodes})

    results: list[Any] = []
    with printing.stdout_reserved():
        abouts = [] if on_testbeds else [procuregym.describe(env, **keywords) for env in envs]
        for name in envs if on_testbeds else ():
            own = {each: _testbed_policy(each, name) for each in names}
            results.append(procuregym.TestbedScores(name, own, progress=True, **play, **keywords))
        for env, about in zip(envs, abouts, strict=False):
            demand = histories.read(history, readings, about) if history else None
            policies = {name: options.policy(name, about["id"]) for name in names}
            policies |= {**_heuristics(env, keywords), "optimal": "optimal"}
            if demand:
                results.append(
                    procuregym.backtest(
                        policies, env, demand, draws=episodes, seed=seed, **keywords
                    )
                )
            else:
                policies["random"] = "random"
                results.append(procuregym.Report(policies, env, progress=True, **play, **keywords))

    if history or on_testbeds:
        _show(results, as_json, _backtest if history else _testbed)
    else:
        printing.benchmark(results, as_json)
    for file in files:
        with printing.stdout_reserved(), printing.working(f"Writing {file.path}"):
            file.write(results)
        print(f"Wrote {file.path}", file=sys.stderr)


def _are_testbeds(envs: Sequence[str], history: Path | None) -> bool:
    testbeds = [env for env in envs if env in TESTBEDS]
    if testbeds and (len(testbeds) < len(envs) or history):
        other = "--history" if history else "ids and scenario files"
        raise ValueError(
            f"the test bed {testbeds[0]} has its own table: keep it apart from {other}"
        )
    return bool(testbeds)


def _testbed_policy(name: str, testbed: str) -> Any:
    """The shipped agent of a test bed is the Varied id's, since no other fits all its instances."""
    env_id = procuregym.testbed(testbed)[0].env
    return options.policy(name, env_id.replace("-v", "Varied-v"))


def _heuristics(env: str, keywords: dict[str, Any]) -> dict[str, Any]:
    try:
        return procuregym.heuristics(env, **keywords)
    except procuregym.UnsolvableError as error:
        warnings.warn(f"the heuristics need the solver, and are left out: {error}", stacklevel=1)
        return {}


def _show(results: Sequence[Any], as_json: bool, show_one: Callable[[Any], None]) -> None:
    def as_text(_: printing.Document) -> None:
        for result in results:
            print()
            show_one(result)
            printing.table_with_notes(result.rows(), result.notes())

    printing.show({"results": [result.to_dict() for result in results]}, as_json, as_text)


def _backtest(result: "Backtest") -> None:
    printing.heading(result.about, f"backtest over {len(result.demand):,} periods")
    for history in result.histories:
        printing.paragraph(f"Played {history['text']}")


def _testbed(scores: "TestbedScores") -> None:
    print(f"{scores.name}: {len(scores)} instances")
