"""Recompute the papers' published figures with this package's solvers."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from procuregym.envs.core.parameters import suggest
from procuregym.scoring import (
    studies_assembly,
    studies_order_timing,
    studies_plots,
    studies_quota,
    studies_signal_sourcing,
    studies_supplier_capacity,
)
from procuregym.scoring.progress import progress_bar
from procuregym.scoring.studies import RULE, Study


class Recipe(NamedTuple):
    run: Callable[[], Study]
    has_plots: bool = False


STUDIES = {
    "order-or-wait": Recipe(studies_order_timing.study),
    "quota": Recipe(studies_quota.study),
    "supplier-capacity": Recipe(studies_supplier_capacity.study),
    "signal-sourcing": Recipe(studies_signal_sourcing.study, has_plots=True),
    "assembly": Recipe(studies_assembly.study, has_plots=True),
}


@dataclass(frozen=True)
class Reproduction:
    """The studies by name, and the pictures that were written for them."""

    studies: Mapping[str, Study]
    pictures: Mapping[str, Path]

    def summary(self) -> dict[str, Any]:
        """Everything, the plots' points included, ready for JSON."""
        return {
            "rule": RULE,
            "studies": [
                {
                    "study": name,
                    **asdict(study),
                    "picture": str(self.pictures[name]) if name in self.pictures else None,
                }
                for name, study in self.studies.items()
            ],
        }


def reproduce(
    study: str | None = None, out: str | os.PathLike[str] | None = None, *, progress: bool = False
) -> Reproduction:
    """Run one study, or all of them, and set each published figure beside ours with a verdict.

    With `out`, a study's plots go to `<study>.png` in that folder. A picture from an earlier run
    is replaced. Any other file of that name raises `FileExistsError`, before the work starts.
    """
    if study is not None and not (isinstance(study, str) and study in STUDIES):
        raise ValueError(f"there is no study {study!r}. {suggest(study, STUDIES)}")
    names = list(STUDIES) if study is None else [study]
    pictures = {
        name: Path(out) / f"{name}.png"
        for name in names
        if out is not None and STUDIES[name].has_plots
    }
    for path in pictures.values():
        studies_plots.require_writable(path)

    studies = {}
    with progress_bar(progress) as bar:
        task = bar.add_task("", total=len(names))
        for name in names:
            bar.update(task, description=f"Recomputing {name}")
            studies[name] = STUDIES[name].run()
            if name in pictures:
                studies_plots.save(pictures[name], studies[name].source, studies[name].plots)
            bar.advance(task)
    return Reproduction(studies, pictures)
