"""The tables of the instruments, their teams and the tests on them."""

from typing import Any

import pandas as pd

from teamiv.estimators.registry import MIXTURES
from teamiv.report.numbers import (
    DASH,
    figure,
    fixed,
    is_missing,
    p_phrase,
    p_value,
    percent,
    with_spread,
)
from teamiv.report.tables.table import Table, rows_of
from teamiv.report.view import View
from teamiv.report.vocabulary import EXTENSION, TEAMS, TESTS

_NAMED_MEMBERS = 12
_MOST_TEAMS = 20
_ANY_TWO = "The pairs union needs no selection: it covers if any two instruments are valid."
_FURTHER = {"cochran_q": "IVW's Cochran Q", "egger_intercept": "MR-Egger's intercept"}


def variants(view: View) -> Table:
    data = view.fits.variants
    judges = [m for m in ("team_iv", "sisvive", "ciiv") if m in view.applicable.index]
    weigher = next((m for m in (*MIXTURES, "team_average") if m in view.applicable.index), "")
    columns = {"Variant": list(view.of_exposure(data).variant)}
    if view.is_multivariable:
        effects = [(one.exposure, one.of_exposure(data), "exposure") for one in view.each_exposure]
        for label, rows, role in (*effects, (view.outcome, view.of_exposure(data), "outcome")):
            cells = map(with_spread, rows[f"beta_{role}"], rows[f"se_{role}"])
            columns[f"Effect on\n{label} (SE)"] = list(cells)
        note = "Effects are per counted allele, given the other instruments."
    else:
        two_stage = "2SRI" if view.ratio else "2SLS"
        without = map(with_spread, data.leave_one_out_beta, data.leave_one_out_se)
        columns["F"] = [fixed(f, 1) for f in data.f]
        columns["Ratio (SE)"] = list(map(with_spread, data.ratio, data.ratio_se))
        columns[f"{two_stage} without\nit (SE)"] = list(without)
        note = (
            f"F and the ratio estimate are conditional on the other instruments. {two_stage} "
            "without a variant keeps it as a control."
            + (f" Both estimates are log {view.ratio}s." if view.ratio else "")
        )
    align = "l" + "r" * (len(columns) - 1) + "c" * len(judges) + ("r" if weigher else "")
    for method in judges:
        verdicts = view.instruments(method).valid.map({True: "valid", False: "invalid"})
        columns[view.method(method).replace(" ", "\n")] = list(verdicts.fillna(DASH))
    if weigher:
        columns[f"P(valid){EXTENSION}"] = [fixed(p, 2) for p in view.instruments(weigher).p_valid]
        note += f" P(valid) comes from {view.method(weigher).removesuffix(EXTENSION)}."
    return Table(
        data,
        "Each instrument's effects, and what the methods made of it.",
        list(columns),
        align,
        rows_of(map(list, zip(*columns.values(), strict=True))),
        [note],
    )


def mixture_teams(view: View) -> Table:
    return _teams_of(view, "team_mixture", view.fits.mixture_teams)


def guided_teams(view: View) -> Table:
    return _teams_of(view, "guided_mixture", view.fits.guided_teams)


def _teams_of(view: View, method: str, data: pd.DataFrame) -> Table:
    return Table(
        data,
        f"The teams of {view.method(method)}, with each variant in its most probable one.",
        ["Team", "Expected\nmembers", "Variants"],
        "lrp",
        rows_of(
            [label, fixed(data[f"p_{team}"].sum(), 1), _members(list(members), data.variant)]
            for team, label in TEAMS.items()
            if len(data) and len(members := data.variant[data.team == team])
        ),
    )


def diagnostics(view: View) -> Table:
    data = view.fits.diagnostics
    shown = [test for test in TESTS if data.statistic[data.test == test].notna().any()]
    by_set = data.set_index(["given", "test"])
    further = [
        f"{_FURTHER[row.test]} on all instruments has {p_phrase(row.p_value)}."
        for row in data[data.test.isin(_FURTHER)].itertuples()
    ]
    explained = (
        "A small p for Sargan, or for its robust form Hansen J, says that the instruments "
        "disagree. A small p for Wu–Hausman says that the observational estimate is confounded. "
        "After selection the p-values are only descriptive, as the same data chose the set."
    )
    return Table(
        data,
        "Tests before and after selection: statistic (p).",
        ["Taken as valid", *(TESTS[test] for test in shown)],
        "p" + "r" * len(shown),
        rows_of(
            [label, *(_test(by_set.loc[given, test]) for test in shown)]
            for given, label in _distinct_sets(view, data[data.test.isin(shown)]).items()
        ),
        [explained, " ".join(further)],
    )


def confidence_sets(view: View) -> Table:
    data = view.fits.confidence_sets
    return Table(
        data,
        f"95% sets that hold with weak instruments, for {'the ' if view.ratio else ''}"
        f"{view.shown_effect}.",
        ["Taken as valid", "Set", "Values"],
        "plp",
        rows_of(
            ["" if place else label, view.method(row.set), view.interval(row)]
            for given, label in _distinct_sets(view, data).items()
            for place, row in enumerate(data[data.given == given].itertuples())
        ),
        [
            _ANY_TWO if (data.given == "any_two").any() else "",
            "Sets for a method's selection take it as given. An empty set says that the "
            "instruments disagree; an unbounded one that they are too weak to bound the effect.",
        ],
    )


def instruments(view: View) -> Table:
    return Table(view.fits.instruments)


def teams(view: View) -> Table:
    data = view.fits.teams
    return Table(
        data,
        f"The teams that {view.method('team_iv')} compared, from the lowest risk.",
        ["Team", "Risk (SE)", "United", "Estimate (SE)", "Members"],
        "rrcrp",
        rows_of(
            [
                str(row.team),
                f"{figure(row.risk, 5)} ({figure(row.risk_se, 2)})",
                "yes" if row.selected else "no",
                with_spread(row.beta, row.se),
                _members(row.members, view.fits.variants.variant),
            ]
            for row in data.head(_MOST_TEAMS).itertuples()
        ),
        [
            f"Estimates are log {view.ratio}s." if view.ratio else "",
            f"The TSV file has all {len(data)} teams." if len(data) > _MOST_TEAMS else "",
        ],
    )


def rival_teams(view: View) -> Table:
    data = view.fits.rival_teams
    shown = data.head(8)[lambda top: (top.weight >= 0.005) | (top.team == 1)]
    rest = data.weight.sum() - shown.weight.sum()
    return Table(
        data,
        f"The teams that carry most weight in {view.method('team_average')}.",
        ["Weight", "Estimate (SE)", "Members"],
        "rrp",
        rows_of(
            [
                percent(row.weight),
                with_spread(row.beta, row.se),
                _members(row.members, view.fits.variants.variant),
            ]
            for row in shown.itertuples()
        ),
        [f"All other teams share {percent(rest)} of the weight." if rest >= 0.0005 else ""],
    )


def _members(members: list[str], everyone: pd.Series) -> str:
    """The shorter of two ways to say who is in."""
    inside = set(members)
    others = [name for name in everyone if name not in inside]
    if not others:
        return f"all {len(members)}"
    if min(len(members), len(others)) > _NAMED_MEMBERS:
        return f"{len(members)} variants, listed in the TSV file"
    return ", ".join(members) if len(members) <= len(others) else f"all but {', '.join(others)}"


def _distinct_sets(view: View, data: pd.DataFrame) -> dict[str, str]:
    """A label for each valid set, under the first `given` that has it. Methods may share one."""
    L = view.cohort.n_instruments
    sharing: dict[tuple[bool, ...], list[str]] = {}
    for given in data.given.unique():
        fixed_set = {"all": (True,) * L, "any_two": ()}.get(given)
        valid = tuple(view.instruments(given).valid) if fixed_set is None else fixed_set
        sharing.setdefault(valid, []).append(given)
    labels = {}
    for valid, givens in sharing.items():
        size = "Any two" if not valid else f"All {L}" if all(valid) else f"{sum(valid)} of {L}"
        methods = ", ".join(view.method(g) for g in givens if g not in ("all", "any_two"))
        labels[givens[0]] = f"{size} ({methods})" if methods else size
    return labels


def _test(row: Any) -> str:
    return (
        DASH if is_missing(row.statistic) else f"{figure(row.statistic)} ({p_value(row.p_value)})"
    )
