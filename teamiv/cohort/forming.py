"""Form the analysis sample: keep the complete cases, and code the covariates."""

from collections import Counter
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.cohort import summaries
from teamiv.cohort.sample import BLOCK, Sample, filled, residual, residual_dosages
from teamiv.cohort.variables.coding import Variable
from teamiv.cohort.variables.covariates import (
    COLLINEAR,
    Matrix,
    column_counts,
    covariate_basis,
    independent_columns,
    unit,
)
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles
from teamiv.cohort.variants import tables
from teamiv.cohort.variants.harmonization import (
    MIN_PEOPLE,
    Harmonized,
    by_significance,
    kept,
    require_instruments,
    require_people,
)
from teamiv.cohort.variants.matching import Match
from teamiv.config.cohort import SampleSettings
from teamiv.config.people import Coding
from teamiv.errors import InputError
from teamiv.io.notes import Problems, counted, note
from teamiv.io.numbers import code_text

# Looser than for covariates: the estimators work on cross-products, which square the condition.
_COLLINEAR_INSTRUMENT = 1e-4


@dataclass(frozen=True)
class FormedSample:
    sample: Sample
    matches: list[Match]
    record: dict[str, Any]
    """Counts and summary tables, with no IDs."""


def form_analysis_sample(
    harmonized: Harmonized, files: list[PhenotypeFile], settings: SampleSettings
) -> FormedSample:
    matches, flow = deepcopy((harmonized.matches, harmonized.flow))
    calls, rows = harmonized.calls, harmonized.phenotype_rows
    if settings.missing_genotypes == "drop":
        complete = ~np.isnan(calls).any(axis=0)
        flow.add("Missing a genotype call", int((~complete).sum()))
        calls, rows = calls[:, complete], [at[complete] for at in rows]
    require_people(flow, MIN_PEOPLE)
    n = flow.remaining[-1]
    variables = gather(files, rows)
    covariates = {name: variables[name] for name in settings.covariates}
    # Beyond the intercept, covariates and instruments, the residuals need two degrees of freedom.
    require_people(flow, sum(column_counts(covariates).values()) + len(calls) + 3)
    basis, used = covariate_basis(covariates, n)

    scales = {name: settings.coding.get(name, Coding()).scale for name in variables}
    d, y = _exposure_and_outcome(variables, scales, basis, settings)
    usable = _usable(kept(matches), calls, basis)
    require_instruments(matches, harmonized.unlisted, settings)
    calls = calls if usable.all() else calls[usable]
    names = _unique_names(matches)
    variants = [name for name, match in zip(names, matches, strict=True) if not match.reason]
    if missing := int(np.isnan(calls).sum()):
        note(f"{counted(missing, 'missing call')} filled with the variant's mean.")
    sample = Sample(y, d[:, None], calls, np.array(variants), basis)
    ids = {text for file in files for text in file.people.identifying()}
    record = {
        "n": n,
        "n_instruments": len(variants),
        "absorbed": basis.shape[1],
        "exposure_sd": float(d.std(ddof=1)),
        "outcome_sd": float(y.std(ddof=1)),
        "binary_outcome": variables[settings.outcome].levels is not None,
        "covariates": used,
        "above_threshold_unlisted": harmonized.unlisted,
        "harmonization": tables.harmonization(names, matches),
        "sample_flow": pd.DataFrame(vars(flow)),
        "snp_summary": tables.snp_summary(variants, kept(matches), calls),
        "sample_characteristics": summaries.characteristics(
            variables, roles(settings), scales, ids
        ),
    }
    return FormedSample(sample, matches, record)


def _exposure_and_outcome(
    variables: dict[str, Variable],
    scales: dict[str, float],
    basis: Matrix,
    settings: SampleSettings,
) -> tuple[Matrix, Matrix]:
    """Both in their reporting units. A two-valued outcome becomes categorical in `variables`."""
    problems = Problems()
    columns, directions = [], []
    for role, name in (("exposure", settings.exposure), ("outcome", settings.outcome)):
        variable = variables[name]
        distinct = np.unique(variable.values)
        if len(distinct) == 1:
            problems.append(f"the {role} {name!r} is constant in the sample; choose another column")
            continue
        if len(variable.levels or ()) > 2:
            problems.append(f"the {role} {name!r} has over two categories; recode it as numbers")
            continue
        if role == "outcome" and len(distinct) == 2 and variable.levels is None:
            event = variable.values == distinct[1]
            variable = variables[name] = Variable(event * 1.0, [*map(code_text, distinct)])
        if variable.levels:
            effect = "; effects are risk differences" if role == "outcome" else ""
            low, high = variable.levels[0], variable.levels[-1]
            note(f"The {role} {name} has two values, coded 1 for {high} and 0 for {low}{effect}.")
        elif role == "outcome" and distinct.tolist() == [0, 1, 2]:
            note(
                f"The outcome {name} holds 0, 1 and 2 and was taken as a number; if 0 is PLINK's "
                "code for missing, list it under `missing_values`."
            )
        columns.append(variable.values * scales[name])
        if not 1e-100 < np.ptp(columns[-1]) < 1e100:
            problems.append(f"the {role} {name!r} is too large or small to use; set its `scale`")
            continue
        directions.append(residual(unit(columns[-1]), basis))
        if np.linalg.norm(directions[-1]) <= COLLINEAR:
            problems.append(
                f"the {role} {name!r} is fully explained by the covariates; "
                "remove the covariates that it is computed from"
            )
    problems.stop_if_any()
    if len(independent_columns(np.column_stack(directions), (0, 1), COLLINEAR)[0]) < 2:
        raise InputError(
            f"the outcome {settings.outcome!r} is an exact function of the exposure "
            f"{settings.exposure!r} and the covariates; choose another column"
        )
    return columns[0], columns[1]


def _usable(matches: list[Match], calls: NDArray[np.float32], basis: Matrix) -> NDArray[np.bool_]:
    """Which instruments add something to the covariates and to each other; the rest are dropped."""
    Z = residual_dosages(calls, basis)
    spreads = [values.std() if np.ptp(values) else 0 for values in map(filled, calls)]
    lengths = np.sqrt(len(Z)) * np.array(spreads)
    r = np.empty((0, len(calls)))
    for start in range(0, len(Z), BLOCK):
        r = np.asarray(np.linalg.qr(np.vstack([r, Z[start : start + BLOCK]]), mode="r"))
    r /= np.where(lengths > 0, lengths, np.inf)
    usable = np.zeros(len(calls), bool)
    usable[independent_columns(r, by_significance(matches), _COLLINEAR_INSTRUMENT)[0]] = True
    for i in np.flatnonzero(~usable).tolist():
        if not lengths[i]:
            matches[i].drop("monomorphic", "no variation in the sample")
        elif np.linalg.norm(r[:, i]) <= _COLLINEAR_INSTRUMENT:
            matches[i].drop("collinear", "explained by the covariates")
        else:
            matches[i].drop("collinear", "explained by variants of smaller p and the covariates")
    return usable


def _unique_names(matches: list[Match]) -> list[str]:
    """Each row's name; instruments that share one, as at a multi-allelic site, are told apart."""
    names = [match.variant.name for match in matches]
    for suffix in ("{0.counted_allele}:{0.uncounted_allele}", "line{0.variant.line}"):
        uses = Counter(name for name, m in zip(names, matches, strict=True) if not m.reason)
        names = [
            f"{name}:{suffix.format(match)}" if uses[name] > 1 and not match.reason else name
            for name, match in zip(names, matches, strict=True)
        ]
    return names
