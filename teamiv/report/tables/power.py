"""The table of the allele score's strength, and of the effect that it would detect."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.records import SCORE_COLUMNS
from teamiv.report.numbers import DASH, count, figure
from teamiv.report.tables.table import Table, rows_of
from teamiv.report.view import View

_NO_SCORE = "There is no allele score without a GWAS's effects; see the notes on the inputs."


def power(view: View) -> Table:
    return power_of(view.each_exposure, "Exposure")


def power_of(views: Iterable[View], varying: str) -> Table:
    """A row for each view: of each exposure, or of each of many outcomes."""
    pairs = [(view, _row(view)) for view in views]
    data = pd.DataFrame(row for _, row in pairs)
    return Table(
        data,
        "The allele score's strength, and the effect that it would detect with 80% power.",
        [varying, "Variants", "Partial R²", "F", "Detectable\neffect", "Per\nSD", "Scale"],
        "prrrrrp",
        rows_of(
            [view.exposure if varying == "Exposure" else view.outcome, *_cells(view, row)]
            for view, row in pairs
        ),
        list(_notes(pairs[0][0], data)),
    )


def _row(view: View) -> dict[str, Any]:
    stage = view.first_stage.reindex(SCORE_COLUMNS).astype(float)
    effect = stage.detectable_effect
    return {
        "exposure": view.exposure_column,
        "outcome": view.analysis.outcome,
        "n": view.cohort.n,
        "events": np.nan if view.cohort.events is None else view.cohort.events,
        "n_variants": np.nan if view.analysis.score else stage.score_variants,
        "r2": stage.score_r2,
        "f": stage.score_f,
        "detectable_effect": effect,
        "detectable_per_sd": effect * view.exposure_sd,
        "scale": view.scale,
        "detectable_ratio": view.shown(effect) if view.ratio else np.nan,
    }


def _cells(view: View, row: dict[str, Any]) -> list[str]:
    if np.isnan(row["f"]):
        return [DASH] * 6
    return [
        count(row["n_variants"]),
        figure(row["r2"], 2),
        figure(row["f"]),
        *(view.number(row[key]) for key in ("detectable_effect", "detectable_per_sd")),
        f"{view.ratio or view.outcome_unit} per {view.exposure_unit}",
    ]


def _notes(view: View, data: pd.DataFrame) -> Iterator[str]:
    if data.f.isna().all():
        yield _NO_SCORE
        return
    others = " and the other exposures" if view.is_multivariable else ""
    yield (
        f"R² and F are given the covariates{others}. The test is two-sided at 5%, and takes every "
        "variant as valid; an estimate that allows for invalid ones has less power. An effect in "
        "the other direction is about as easy to detect. The score's association with the outcome "
        "is not used."
    )
