"""The published figures for OrderOrWait, beside those of `studies_order_or_wait`."""

from procuregym.scoring.studies.findings import Study, numbers
from procuregym.scoring.studies.order_or_wait_design import (
    Design,
    factorial_study,
    theorem_4_example,
)

# The mean increase in cost, in percent, at efficiencies of 0, 0.5 and 1.
TABLE_5_1 = {
    "mean_demand": (0.05, 0.84, 5.61),
    "mean_lead_time": (1.54, 1.90, 6.55),
    "zero_planned_lead_time": (7.32, 4.97, 3.88),
}
DETAILS = (
    "The thesis does not say how finely it searches over time, or how it pairs its two "
    "correlations. Ours are a grid of 0.01 and equal correlations."
)
OTHER_RULE = (
    "We follow A1.2: the rule fixes the time, and the quantity is the best for that time. Since "
    "the savings and the first heuristic nearly agree on the same instances, the thesis probably "
    "computed these two columns with other times than it states."
)


def study(design: Design | None = None) -> Study:
    example, rows = theorem_4_example(), factorial_study(design)
    findings = [
        numbers(
            "Theorem 4, no updating: order time, and quantity at zero slack",
            (3.59, 331.07),
            (example.order_time_without_updating, example.quantity_at_zero_slack),
        ),
        numbers("Theorem 4, updating: order time", [3.55], [example.order_time_with_updating]),
        numbers(
            "§2.6.3: mean cost saving at λ = 0.5, 1",
            (3.09, 9.90),
            [100 * row.mean_saving for row in rows[1:]],
            unit="%",
            reason=DETAILS,
        ),
        numbers(
            "§2.6.3: largest cost saving at λ = 0.5, 1",
            (16.72, 39.97),
            [100 * row.max_saving for row in rows[1:]],
            unit="%",
            reason=DETAILS,
        ),
    ]
    findings += [
        numbers(
            f"Table 5.1, {name.replace('_', ' ')}: mean extra cost at λ = 0, 0.5, 1",
            published,
            [100 * row.mean_increase[name] for row in rows],
            unit="%",
            reason=DETAILS if name == "mean_demand" else OTHER_RULE,
        )
        for name, published in TABLE_5_1.items()
    ]
    return Study(
        "Wang and Tomlin (2009), Theorem 4, and Wang (2007), chapter 2",
        f"All {sum(row.instances for row in rows):,} instances, with the thesis's continuous-time "
        "(2.1) and its cost, which is price times mean demand less profit. The article gives no "
        "forecast efficiency for its example with updating, and we take 0.5, so that match is "
        "weaker evidence than the others.",
        findings,
    )
