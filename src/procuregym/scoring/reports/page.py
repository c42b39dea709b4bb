"""Reports as one page that needs nothing else: no script, no font and no network."""

import base64
import html
import io
import json
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np

from procuregym.envs.core.problem import Problem
from procuregym.scoring.reports.plots import shortfalls
from procuregym.scoring.reports.style import amount, legible

if TYPE_CHECKING:
    from procuregym.scoring.reports.report import Report

MOST_ROWS = 60

_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff; max-width: 920px;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin: 2.5rem 0 0; padding-top: 1rem; border-top: 3px solid #0072b2; }
h3 { margin: 2rem 0 0; }
p { margin: .4rem 0 .8rem; color: #52606d; }
a, summary { color: #0072b2; cursor: pointer; }
img { display: block; width: 100%; margin: .8rem 0; }
details { margin: .4rem 0; }
.table { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: 13.5px; }
th, td { padding: .3rem .6rem; border-bottom: 1px solid #e4e7eb; text-align: left; }
th { border-bottom-color: #7b8794; }
.numbers td:first-child { overflow-wrap: anywhere; min-width: 9rem; }
.numbers :is(th, td):not(:first-child) { text-align: right; white-space: nowrap;
  font-variant-numeric: tabular-nums; }
footer { margin-top: 3rem; font-size: 13px; color: #52606d; }
</style>"""

_MEASURES = {
    "gap": "Regret is the money lost per episode against the optimum, and the gap is its share of "
    "the optimal value.",
    "regret": "Regret is the money lost per episode against the optimum. The optimal value is too "
    "near zero to give it as a share.",
}


def page(reports: Sequence["Report"]) -> str:
    titles = [_title(report) for report in reports]
    lines = [
        f"<head>\n{_HEAD}",
        _tag("title", f"procuregym: {', '.join(titles)}"),
        "</head>\n<body>\n<h1>Benchmark report</h1>",
    ]
    if len(reports) > 1:
        links = (
            f'<li><a href="#env-{k}">{_text(title)}</a></li>' for k, title in enumerate(titles)
        )
        lines += ["<nav><ul>", *links, "</ul></nav>"]
    for k, report in enumerate(reports):
        lines += [f'<section id="env-{k}">', *_scores(report), *_regrets(report)]
        lines += [*_behaviour(report), "</section>"]
    lines += [_tag("footer", f"Made by procuregym {metadata.version('procuregym')}."), "</body>\n"]
    return "\n".join(lines)


def _title(report: "Report") -> str:
    env_id, file = report.about["id"], report.about["file"]
    return str(env_id) if file is None else f"{file} ({env_id})"


def _scores(report: "Report") -> Iterator[str]:
    scores = report.scores
    score, measure = next(iter(scores.values())), shortfalls(scores)[0]
    facts = [f"Each policy played the same {score.episodes:,} episodes, from seed {score.seed}."]
    if report.solution is not None:
        best = report.solution
        facts += [f"The optimal value is {best.value:,.3f} (error {best.error:.1g}).", best.method]
    yield _tag("h2", _title(report))
    yield _tag("p", report.about["question"])
    yield _tag("p", " ".join([*facts, *scores.notes()]))
    parameters = [
        (name, textwrap.shorten(json.dumps(value), 2_000, placeholder=" …"))
        for name, value in report.about["parameters"].items()
    ]
    yield _folded("Parameters", _table(("parameter", "value"), parameters))

    yield _tag("h3", "Scores")
    noise = "Intervals are at 95%, and cover the noise of episodes, not that of training seeds."
    yield _tag("p", f"{_MEASURES.get(measure, '')} {noise}".strip())
    yield _image(report, "scores", f"Each policy's {measure}")
    headings, *rows = scores.rows()
    yield _table(headings, rows, "numbers")


def _regrets(report: "Report") -> Iterator[str]:
    if "regret_by_period" in report.figure_names:
        yield _tag("h3", "Regret by period")
        yield _tag("p", "When the losing decisions are taken. Each policy has its own scale.")
        yield _image(report, "regret_by_period", "Each policy's regret by period")
    if "regret_by_kind" in report.figure_names:
        episodes = report.trace(report.featured).episode[-1] + 1
        yield _tag("h3", "Regret by kind of decision")
        yield _tag("p", f"Which decisions lose the money, over the first {episodes:,} episodes.")
        yield _image(report, "regret_by_kind", "Each policy's regret by kind of decision")


def _behaviour(report: "Report") -> Iterator[str]:
    beside = "the best one here" if report.solution is None else "the optimal one"
    yield _tag("h3", f"Each policy beside {beside}")
    yield _tag("p", "Both meet the same scenarios. Each is drawn in the states that it reaches.")
    for name in report.others or [report.featured]:
        picture = _image(report, "policy", f"{name} beside {report.reference}", name)
        yield _folded(name, picture, is_open=name == report.featured)

    if "learning" in report.figure_names:
        yield _tag("h3", "Learning curves")
        yield _tag("p", "On the env that each agent trained on. A dot marks the policy it kept.")
        yield _image(report, "learning", "Learning curves")

    yield _tag("h3", "A sample episode")
    yield _tag("p", f"The first scenario, as {report.featured} plays it.")
    yield _image(report, "episode", "The first episode, step by step")
    yield from _moves(report)


def _moves(report: "Report") -> Iterator[str]:
    episode, solution = report.trace(report.featured).first(1), report.solution
    shown = episode[episode.step < MOST_ROWS]
    fields = report.problem.states.fields
    columns: dict[str, Iterable[Any]] = {
        "step": shown.step,
        "state": (_named({name: vars(s)[name] for name in fields}) for s in shown.state.rows()),
        "decision": map(_decision, shown.decision.rows()),
        "reward": map(amount, shown.reward),
    }
    if solution is not None:
        continuous, state = Problem(report.problem.model), shown.state
        actions = continuous.action_of(state, vars(solution.solver.decide(state)))
        best = continuous.decision_of(state, actions)  # without what the env would ignore
        columns["optimal decision there"] = map(_decision, best.rows())
        columns["regret"] = (f"{lost:z,.3f}" for lost in shown.regret)
    title = f"The first {len(shown)} of {len(episode):,} steps"
    table = _table(list(columns), zip(*columns.values(), strict=True))
    yield _folded(title if len(shown) < len(episode) else "Every step", table, len(shown) <= 15)


def _decision(decision: Any) -> str:
    taken = {name: value for name, value in vars(decision).items() if np.max(np.abs(value)) > 1e-6}
    return _named(taken) or "nothing"


def _named(values: Mapping[str, Any]) -> str:
    parts = []
    for name, value in values.items():
        if isinstance(value, bool):
            parts.append(name if value else f"not {name}")
        elif isinstance(value, np.ndarray):
            parts.append(f"{name} [{', '.join(map(amount, value.tolist()))}]")
        else:
            parts.append(f"{name} {amount(value)}")
    return ", ".join(parts)


def _image(report: "Report", figure: str, description: str, policy: str | None = None) -> str:
    drawing = io.BytesIO()
    # Text stays text, so the browser's fonts supply the letters that matplotlib's lack.
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "procuregym"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        report.figure(figure, policy).savefig(drawing, format="svg", metadata={"Date": None})
    data = base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{_text(description)}" src="data:image/svg+xml;base64,{data}">'


def _table(headings: Sequence[str], rows: Iterable[Sequence[Any]], kind: str = "words") -> str:
    lines = [f"<tr>{''.join(_tag('th', heading) for heading in headings)}</tr>"]
    lines += [f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows]
    return "\n".join([f'<div class="table"><table class="{kind}">', *lines, "</table></div>"])


def _folded(summary: str, markup: str, is_open: bool = False) -> str:
    return f"<details{' open' if is_open else ''}>{_tag('summary', summary)}\n{markup}\n</details>"


def _tag(name: str, text: object) -> str:
    return f"<{name}>{_text(text)}</{name}>"


def _text(text: object) -> str:
    return html.escape(legible(text))
