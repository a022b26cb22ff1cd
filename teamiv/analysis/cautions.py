"""What in a sample's fits changes the reading of its answer. Each caution is one function."""

import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from teamiv.analysis.records import WEAK_F, FitRecord, deciding_f, rows_in
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.method import NOT_APPLICABLE
from teamiv.estimators.registry import METHODS, MIXTURES
from teamiv.findings import Finding, distinct, warning

RIVAL_WEIGHT = 0.05
"""Teams that contradict the leading one are worth a warning once they hold this much weight."""
FEW_INSTRUMENTS = 3


class _Fits:
    """One exposure's share of a record."""

    def __init__(self, record: FitRecord, place: int, rows: list[Any]) -> None:
        self.record, self.place = record, place
        self.rows = [row for row in rows if row.status not in NOT_APPLICABLE]
        self.fitted = {row.method: row for row in rows if row.status == "ok"}
        self.best: Any = next((row for row in self.fitted.values() if row.recommended), None)
        each = record.details[place] if record.details else {}
        self.details = each.get(self.best.method, {}) if self.best else {}

    def test_of_team_iv(self, name: str) -> Any:
        tests = _rows(self.record.diagnostics)
        return next((t for t in tests if (t.given, t.test) == ("team_iv", name)), None)


def judge(record: FitRecord) -> list[Finding]:
    by_exposure: dict[str, list[Any]] = {}
    for row in _rows(record.estimates):
        by_exposure.setdefault(getattr(row, "exposure", ""), []).append(row)
    each = {
        exposure: _findings(_Fits(record, place, rows))
        for place, (exposure, rows) in enumerate(by_exposure.items())
    }
    return across_exposures(each)


def across_exposures(each: dict[str, list[Finding]]) -> list[Finding]:
    """A finding that holds for only some of several exposures names its own."""
    return distinct(
        f if all(f in others for others in each.values()) else f.with_fields(exposure=exposure)
        for exposure, findings in each.items()
        for f in findings
    )


def _rows(table: Any) -> list[Any]:
    return [SimpleNamespace(**row) for row in rows_in(table)]


def _weak(fits: _Fits) -> Iterator[Finding]:
    if fits.record.first_stage.empty:
        return
    f, selected = deciding_f(fits.record.first_stage), fits.test_of_team_iv("first_stage")
    if fits.best and METHODS[fits.best.method].takes_weights:
        score_f = float(fits.record.first_stage.score_f.iloc[fits.place])
        # The mixture can do without the score, if the variants are strong one by one.
        has_strength = fits.best.method in MIXTURES and f.iloc[fits.place] >= WEAK_F
        if score_f < WEAK_F and not has_strength:
            yield warning("weak_score", f=score_f, limit=WEAK_F)
        if not has_strength and not math.isnan(score_f):
            return  # the marks on the other methods say the rest
    if f.iloc[fits.place] < WEAK_F:
        code = "weak_conditionally" if len(f) > 1 else "weak_instruments"
        yield warning(code, f=float(f.iloc[fits.place]), limit=WEAK_F)
    elif selected and selected.statistic < WEAK_F:
        yield warning("weak_selection", method="team_iv", f=selected.statistic, limit=WEAK_F)


def _no_estimate(fits: _Fits) -> Iterator[Finding]:
    failed: dict[tuple[str, str], list[str]] = {}
    for row in fits.rows:
        if row.status != "ok":
            failed.setdefault((row.status, getattr(row, "note", "")), []).append(row.method)
    for reason, methods in failed.items():
        code = "no_fit" if len(methods) == len(fits.rows) else "no_estimate"
        yield warning(code, reason=list(reason), methods=methods)


def _disagreement(fits: _Fits) -> Iterator[Finding]:
    reference = fits.best or fits.fitted.get("team_average") or fits.fitted.get("team_iv")
    if reference is None or not METHODS[reference.method].resists:
        return
    conf_set = ConfidenceSet(reference.conf_set)
    apart = {
        name: row.beta
        for name, row in fits.fitted.items()
        if METHODS[name].resists and row is not reference and not row.weak_bias
        if not (name in MIXTURES and reference.method in MIXTURES)
        if not math.isnan(row.beta) and row.beta not in conf_set
        # An imprecise method does not disagree merely by lying outside a precise one's set.
        if name == "team_iv" or reference.beta not in ConfidenceSet(row.conf_set)
    }
    if "team_iv" in apart and fits.best:
        sides = {"beta": apart.pop("team_iv"), "conf_set": list(map(list, conf_set.intervals))}
        yield warning("team_iv_disagrees", method="team_iv", reference=reference.method, **sides)
    if apart:
        yield warning("methods_disagree", estimates=apart, reference=reference.method)


def _pieces(fits: _Fits) -> Iterator[Finding]:
    if fits.best and fits.best.method in MIXTURES and (pieces := len(fits.best.conf_set)) > 1:
        shares = list(fits.details.get("piece_weights", []))
        yield warning("set_in_pieces", pieces=pieces, shares=shares)


def _rival_teams(fits: _Fits) -> Iterator[Finding]:
    """Averaged TEAM-IV's, where the mixture is not there to show them."""
    teams = fits.record.rival_teams
    if teams.empty or fits.best:
        return
    leader = teams.iloc[0]
    rivals = teams[(teams.beta - leader.beta).abs() > 2 * (teams.se**2 + leader.se**2) ** 0.5]
    if (share := rivals.weight.sum()) >= RIVAL_WEIGHT:
        yield warning("rival_teams", beta=leader.beta, share=share, rival=rivals.beta.iloc[0])
    elif fits.fitted["team_average"].set_shape == "pieces":
        yield warning("averaged_set_in_pieces")


def _dominance(fits: _Fits) -> Iterator[Finding]:
    worth = fits.details.get("effective_instruments")
    if worth is not None and worth < min(FEW_INSTRUMENTS, fits.best.n_valid / 2):
        yield warning("dominant_variants", valid=int(fits.best.n_valid), worth=worth)


def _misfit(fits: _Fits) -> Iterator[Finding]:
    tests = map(fits.test_of_team_iv, ("sargan", "hansen_j"))
    test = next((test for test in tests if test and test.p_value >= 0), None)
    is_biased = "team_iv" in fits.fitted and fits.fitted["team_iv"].weak_bias
    if test and test.p_value < 0.05 and not is_biased:
        yield warning("selection_misfit", method="team_iv", p=test.p_value)


def _selection(fits: _Fits) -> Iterator[Finding]:
    if row := fits.fitted.get("team_iv"):
        yield warning("ignores_selection", method="team_iv", conf_set=list(map(list, row.conf_set)))


def _findings(fits: _Fits) -> list[Finding]:
    of_sets = (_disagreement, _pieces, _rival_teams)
    cautions = (_weak, _no_estimate, *of_sets, _dominance, _misfit, _selection)
    return [finding for caution in cautions for finding in caution(fits)]
