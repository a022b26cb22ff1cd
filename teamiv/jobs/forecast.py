"""What a run will cost, stage by stage, and how to cut it if that is hours."""

from collections.abc import Iterable, Mapping

from teamiv.estimators.method import Size
from teamiv.estimators.registry import METHODS
from teamiv.jobs.costs import NOTHING, Cost
from teamiv.jobs.workload import FORMING, USUAL_INSTRUMENTS, JobKey, Workload
from teamiv.layout import SIMULATION, STUDIES

LONG = 3 * 3600
"""A run of more processor seconds than this gets a warning."""
_STAGES = {
    **dict.fromkeys((*FORMING, "describe_sample"), "sample"),
    **dict.fromkeys(("estimate", "team_iv_votes", "estimate_outcomes"), "estimates"),
    **{"estimate_strata": "strata", "simulate": SIMULATION, "read_records": "record files"},
    **dict.fromkeys(("estimate_two_gwas", "estimate_two_samples"), "two samples"),
    "pool_cohorts": "pooling",
    **{study: study for study in STUDIES},
}
_REST = ("", "tables, figures and report")


def stage_costs(
    workload: Workload, jobs: Iterable[JobKey], known: Mapping[str, Size]
) -> dict[tuple[str, str], Cost]:
    """By analysis and stage. `known` has the sizes that need no guess."""
    totals: dict[tuple[str, str], Cost] = {}
    for job in jobs:
        rule, name, _ = job
        key = (name, _STAGES[rule]) if rule in _STAGES else _REST
        cost = workload.cost(job, known.get(name) or workload.guess(name))
        totals[key] = totals.get(key, NOTHING).then(cost)
    return dict(sorted(totals.items(), key=lambda item: item[0] == _REST))


def forecast(workload: Workload, jobs: Iterable[JobKey], known: Mapping[str, Size]) -> list[str]:
    """Lines of text; none if there is nothing to do."""
    stages = stage_costs(workload, jobs, known)
    if not stages:
        return []
    total = Cost(sum(c.seconds for c in stages.values()), max(c.megabytes for c in stages.values()))
    rows = {": ".join(dict.fromkeys(filter(None, key))): cost for key, cost in stages.items()}
    rows["total"] = total
    width = max(map(len, rows))
    lines = ["Forecast of processor time, and of the largest job's memory:"]
    lines += [
        f"  {title:{width}}  {duration(cost.seconds):>9}  {cost.megabytes / 1000:5.1f} GB"
        for title, cost in rows.items()
    ]
    names = dict.fromkeys(name for name, _ in stages)
    if unknown := [name for name in names if workload.is_unknown(name) and name not in known]:
        lines.append(
            f"  This takes {USUAL_INSTRUMENTS} instruments for {', '.join(unknown)}; "
            "`teamiv check` counts them."
        )
    if total.seconds > LONG:
        lines.append(
            f"Warning: this run needs about {duration(total.seconds)} of processor time, shared "
            "among its cores or a cluster's. These config lines would cut it:"
        )
        for (name, stage), cost in stages.items():
            if cost.seconds > min(LONG, total.seconds / len(stages)) / 2:
                size = known.get(name) or workload.guess(name)
                where = "under simulation" if name == SIMULATION else f"under analyses: {name}"
                lines += [f"  {line}    # {where}" for line in _cuts(workload, name, stage, size)]
    return lines


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


def _cuts(workload: Workload, name: str, stage: str, size: Size) -> list[str]:
    if stage in STUDIES:
        return [f"{stage}: false"]
    if stage == SIMULATION:
        return [f"replications: {max(1, workload.config.study(name, stage).replications // 10)}"]
    if stage not in ("estimates", "strata"):
        return []
    methods = workload.config.cohort_analyses[name].methods
    seconds = {m: METHODS[m].seconds(size) * METHODS[m].reaches(size.instruments) for m in methods}
    quick = [method for method in methods if seconds[method] < max(seconds.values()) / 10]
    return [f"methods: [{', '.join(quick)}]"] if quick else []
