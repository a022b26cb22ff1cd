"""Results as the rows of tidy tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from teamiv.estimators.registry import METHODS
from teamiv.estimators.result import GIVEN_SELECTION, Result, set_columns

TEAM_COLUMNS = ["risk", "risk_se", "selected", "beta", "se"]
RIVAL_COLUMNS = ["weight", "beta", "se", "centre", "spread"]


def estimate_row(
    name: str, result: Result, exposure_sd: float, se_robust: float = math.nan
) -> dict[str, Any]:
    counted = METHODS[name].classifies and result.status == "ok"
    selected = GIVEN_SELECTION in result.findings  # as sisVIVE's is on a disease
    return {
        "method": name,
        "beta": result.beta,
        "se": result.se,
        **set_columns(result.conf_set),
        "n": result.n,
        "n_valid": int(result.valid.sum()) if counted else None,
        "status": result.status,
        "interval_basis": "given_selection" if selected else METHODS[name].interval,
        "se_robust": se_robust,
        "beta_per_sd": result.beta * exposure_sd,
        "p_value": result.p_value,
        "note": result.note,
    }


def instrument_rows(results: Mapping[str, Result], variants: Sequence[str]) -> pd.DataFrame:
    parts = [
        pd.DataFrame(
            {
                "method": name,
                "variant": variants,
                "valid": result.valid if result.status == "ok" else None,
                "alpha": result.alpha,
                "p_valid": getattr(result, "p_valid", math.nan),
            }
        )
        for name, result in results.items()
        if METHODS[name].classifies
        and result.status not in ("unsupported_exposures", "needs_more_instruments")
    ]
    columns = ["method", "variant", "valid", "alpha", "p_valid"]
    return pd.concat(parts) if parts else pd.DataFrame(columns=columns)


def team_rows(result: Result | None, columns: list[str]) -> pd.DataFrame:
    rows = [
        [rank, len(team.members), *(getattr(team, column) for column in columns), team.members]
        for rank, team in enumerate(getattr(result, "teams", []), 1)
    ]
    return pd.DataFrame(rows, columns=["team", "size", *columns, "members"])


def mixture_rows(result: Any, variants: Sequence[str]) -> pd.DataFrame:
    if result is None or result.status != "ok":
        return pd.DataFrame(columns=["variant", "team"])
    names = np.array(result.team_names)
    shares = {f"p_{name}": column for name, column in zip(names, result.p_team.T, strict=True)}
    teams = np.where(np.isnan(result.p_team[:, 0]), "", names[result.p_team.argmax(1)])
    return pd.DataFrame({"variant": variants, "team": teams, **shares})


def details(results: Mapping[str, Result]) -> dict[str, dict[str, Any]]:
    common = {field.name for field in fields(Result)}
    return {
        name: {
            key: value
            for key, value in vars(result).items()
            if key not in common and isinstance(value, int | float | tuple)
        }
        for name, result in results.items()
        if result.status == "ok"
    }
