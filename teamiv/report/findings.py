"""The warnings that change the reading of an answer."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from teamiv.config import Config
from teamiv.io.notes import WARNING
from teamiv.report.answer import holds, others
from teamiv.report.numbers import count, figure, listing, p_value, percent
from teamiv.report.tables.studies import failure_notes
from teamiv.report.view import WEAK_F, View
from teamiv.report.vocabulary import reason

RIVAL_WEIGHT = 0.05
"""Teams that contradict the leading one are worth a warning once they hold this much weight."""
FEW_INSTRUMENTS = 3


class Caution(NamedTuple):
    title: str
    text: str
    in_full: bool = False
    """Whether the console, which otherwise shows the title alone, needs the text too."""


def cautions(view: View) -> list[Caution]:
    checks = (
        *(_synthetic, _inputs, _weak, _no_estimate, _disagreement, _pieces, _rivals),
        *(_dominance, _misfit, _selection, _others),
    )
    return [caution for check in checks for caution in check(view)]


def input_notes(view: View) -> list[str]:
    """Those that are no warning."""
    return [note for note in view.cohort.notes if not note.startswith(WARNING)]


def config_notes(config: Config) -> list[str]:
    """A misspelt entry would silently lose its scale or its categories."""
    unused = config.unused_variables
    note = (
        f"No analysis uses these entries of `variables`, so they had no effect: {listing(unused)}."
    )
    return [note] * bool(unused)


def _synthetic(view: View) -> Iterator[Caution]:
    if view.synthetic:
        yield Caution("Synthetic data", "These are not real people, and this is no finding.")


def _inputs(view: View) -> Iterator[Caution]:
    for note in view.cohort.notes:
        if note.startswith(WARNING):
            yield Caution("Check the inputs", note.removeprefix(WARNING), True)


def _weak(view: View) -> Iterator[Caution]:
    selected = _test(view, "team_iv", "first_stage")
    for own in view.each_exposure:
        if view.is_multivariable:
            whose, f = f"The conditional F for {own.exposure}", own.first_stage.conditional_f
        elif view.first_stage.f < WEAK_F or selected is None:
            whose, f = "The instruments' joint F", view.first_stage.f
        else:
            whose, f = "The joint F of TEAM-IV's instruments", selected.statistic
        if f < WEAK_F:
            sets = " Read the sets that hold with weak instruments, among the diagnostics."
            yield Caution(
                "Weak instruments",
                f"{whose} is {figure(f)}, below {WEAK_F}. Estimates lean toward the observational "
                "one, the usual intervals are unreliable, invalid instruments are hard to spot, "
                "and Bayesian sets rest on their priors."
                + sets
                * bool(len(view.fits.confidence_sets)),
            )


def _no_estimate(view: View) -> Iterator[Caution]:
    failed: dict[str, list[str]] = {}
    for row in view.applicable.query("status != 'ok'").itertuples():
        failed.setdefault(reason(row), []).append(row.method)
    for text, methods in failed.items():
        who = "any method" if len(methods) == len(view.applicable) > 1 else view.methods(methods)
        yield Caution(f"No estimate from {who}", text, True)
    if "strata" in view.more:
        rows = view.more["strata"].estimates
        for level, own in rows.groupby("level", sort=False):
            if not own.beta.notna().any():
                name = view.level(view.analysis.strata or "", level)
                yield Caution(f"No estimate in the stratum {name}", reason(own.iloc[0]), True)


def _disagreement(view: View) -> Iterator[Caution]:
    fallbacks = map(view.result, ("team_average", "team_iv"))
    reference = next((row for row in (view.recommended, *fallbacks) if row is not None), None)
    if reference is None:
        return
    name, rows = view.method(reference.method), others(view)
    apart = rows[[not holds(reference.conf_set, beta) for beta in rows.beta]]
    if "team_iv" in apart.index and view.recommended is not None:
        yield Caution(
            f"{view.method('team_iv')} and the recommended estimate disagree",
            f"{view.method('team_iv')} gives {view.number(apart.beta['team_iv'])}, outside the 95% "
            f"set {view.interval(reference)} of {name}. TEAM-IV takes some instruments as exactly "
            "valid, however few; the mixture takes the largest team that agrees as nearly valid. "
            "Look at the picture of the teams, and report both.",
            True,
        )
        apart = apart.drop("team_iv")
    if len(apart):
        named = [f"{view.method(r.method)} ({view.number(r.beta)})" for r in apart.itertuples()]
        yield Caution(
            "The methods disagree",
            f"{listing(named)} {'lies' if len(apart) == 1 else 'lie'} outside the 95% set of "
            f"{name}. What each one needs is listed under the estimates.",
        )


def _pieces(view: View) -> Iterator[Caution]:
    if (row := view.recommended) is not None and len(row.conf_set) > 1:
        weights = view.fits.details.get(row.method, {}).get("piece_weights", [])
        shares = f", which hold {listing(map(percent, weights))} of the probability" * bool(weights)
        yield Caution(
            "Rival explanations",
            f"The recommended set is in {len(row.conf_set)} pieces{shares}. These data cannot "
            "settle which team of instruments is the valid one, so report the whole set.",
        )


def _rivals(view: View) -> Iterator[Caution]:
    teams = view.fits.rival_teams
    if teams.empty or view.recommended is not None:
        return
    leader = teams.iloc[0]
    rivals = teams[(teams.beta - leader.beta).abs() > 2 * (teams.se**2 + leader.se**2) ** 0.5]
    if rivals.weight.sum() >= RIVAL_WEIGHT:
        yield Caution(
            "Rival teams",
            f"The leading team gives {figure(leader.beta)}, but teams that contradict it hold "
            f"{percent(rivals.weight.sum())} of the weight; the strongest of them gives "
            f"{figure(rivals.beta.iloc[0])}. These data cannot settle which instruments are valid.",
        )
    elif view.estimates.set_shape["team_average"] == "pieces":
        yield Caution("Rival teams", "The averaged set is in pieces, each from different teams.")


def _dominance(view: View) -> Iterator[Caution]:
    if (row := view.recommended) is None:
        return
    worth = view.fits.details.get(row.method, {}).get("effective_instruments")
    if worth is not None and worth < min(FEW_INSTRUMENTS, row.n_valid / 2):
        yield Caution(
            "A few variants carry the estimate",
            f"The {count(row.n_valid)} nearly valid variants are so uneven in strength that they "
            f"are worth {figure(worth, 2)} equal ones. The weak ones cannot vouch for the strong, "
            "so the recommended set is lengthened for direct effects that these data would not "
            "show. Say what is known of the strongest variants, and analyse the rest without them.",
        )


def _misfit(view: View) -> Iterator[Caution]:
    tests = (_test(view, "team_iv", name) for name in ("sargan", "hansen_j"))
    test = next((test for test in tests if test is not None and test.p_value >= 0), None)
    if test is not None and test.p_value < 0.05:
        yield Caution(
            "The selected instruments still disagree",
            f"The overidentification test on those that {view.method('team_iv')} kept has a p of "
            f"{p_value(test.p_value)}, so some of them may be invalid.",
        )


def _selection(view: View) -> Iterator[Caution]:
    if (row := view.result("team_iv")) is not None:
        yield Caution(
            f"The {view.method('team_iv')} interval ignores selection",
            f"Its {view.interval(row)} takes the chosen instruments as known to be valid, and can "
            "cover far less than 95%.",
        )


def _others(view: View) -> Iterator[Caution]:
    if view.cohort.small_counts or getattr(view.more.get("strata"), "small_counts", False):
        yield Caution(
            "Small counts",
            "These results hold counts of one to four people, which a secure server may not "
            "release. To mask them, set `min_cell: 5`.",
        )
    if view.cohort.binary_outcome and not view.ratio:
        yield Caution(
            "A two-valued outcome",
            "Effects are differences in risk. For odds ratios, set `outcome_type: binary`.",
            True,
        )
    if "stress_test" in view.more:
        rows = view.more["stress_test"].replications
        for note in failure_notes(rows[rows.mean_f.isna()], view.method):
            yield Caution("The stress test fell short", note, True)


def _test(view: View, given: str, test: str) -> Any:
    rows = view.fits.diagnostics
    return next(rows[(rows.given == given) & (rows.test == test)].itertuples(), None)
