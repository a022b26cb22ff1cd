"""`min_cell`: hide each small count of people, and whatever would give it by subtraction."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from teamiv.cohort.variables.filters import Mask
from teamiv.errors import InputError
from teamiv.io.notes import without_headcounts

USUAL_MIN_CELL = 5
_GENOTYPES = ("major", "het", "minor")


def to_hide(counts: Sequence[int], least: int) -> Mask:
    """Of counts whose total is known: the small ones, and the next smallest until none shows."""
    cells = np.asarray(counts)
    hidden = (cells > 0) & (cells < least)
    for k in np.argsort(cells, kind="stable"):
        if hidden.any() and (hidden.sum() < 2 or cells[hidden].sum() < least) and cells[k]:
            hidden[k] = True
    return hidden


def is_small(part: Any, whole: Any, least: int) -> Any:
    """Whether the part or the rest is a small count."""
    return ((part > 0) & (part < least)) | ((whole > part) & (whole - part < least))


def masked_cohort(record: Mapping[str, Any], least: int) -> dict[str, Any]:
    """The fields of a `CohortRecord`. With no limit, it only notes whether it has small counts."""
    people = record["sample_characteristics"]
    plain = {**record, "sample_characteristics": people.drop(columns="unusual")}
    limit, n = least or USUAL_MIN_CELL, record["n"]
    tables = {
        "sample_flow": _flow(record["sample_flow"], limit),
        "sample_characteristics": _characteristics(people, limit).drop(columns="unusual"),
        "snp_summary": _genotypes(record["snp_summary"], n, limit),
    }
    if not least:
        small = any(table.masked.any() for table in tables.values())
        told = any(finding.fields.get("fewest", limit) < limit for finding in record["findings"])
        cases = masked_cases(record["cases"], n, limit) != record["cases"]
        return plain | {"small_counts": small or told or cases}
    exposures = people[people.role == "exposure"]
    if n < least or ((exposures.unusual > 0) & (exposures.unusual < least)).any():
        raise InputError(
            f"fewer than `min_cell` ({least}) of those analysed differ in the exposure, which the "
            "estimates themselves would reveal; widen the sample, or choose another exposure"
        )
    variants = record["harmonization"]
    # A weight that was made from a z-score and the cohort's frequency would give that frequency.
    weights = {key: variants[key].map(_three_digits) for key in variants.filter(regex="^weight")}
    frequency = coarse_frequency(variants.frequency.astype(float), n, least)
    tables["harmonization"] = variants.assign(frequency=frequency, **weights)
    changes: dict[str, Any] = {"findings": list(map(without_headcounts, record["findings"]))}
    outcome = tables["sample_characteristics"].query("role == 'outcome'")
    if outcome.masked.any() or is_small(record["events"] or 0, n, least):
        changes |= {"events": None, "outcome_sd": math.nan}
    described = tables["sample_characteristics"]
    secret = [
        *described.variable[described.masked],
        *(outcome.variable if "events" in changes else ()),
    ]
    flow_is_masked = tables["sample_flow"].masked.any()
    changes["cases"] = masked_cases(record["cases"], n, least, secret, prevalent=flow_is_masked)
    return plain | tables | changes


def masked_cases(
    cases: Mapping[str, Mapping[str, Any]],
    n: int,
    least: int,
    secret: Collection[str] = (),
    *,
    prevalent: bool = False,
) -> dict[str, dict[str, Any]]:
    """Of `secret` variables another table hides a count, and so it may of the `prevalent`."""
    masked = {}
    for name, counts in cases.items():
        whole = name in secret or is_small(counts["total"], n, least)
        hidden = zip(counts["sources"], to_hide(counts["sources"], least), strict=True)
        masked[name] = dict(counts) | {
            "total": None if whole else counts["total"],
            "sources": [None if whole or hide else count for count, hide in hidden],
        }
        if "prevalent" in counts and (prevalent or 0 < counts["prevalent"] < least):
            masked[name]["prevalent"] = None
    return masked


def masked_strata(table: pd.DataFrame, whole: pd.DataFrame, least: int) -> pd.DataFrame:
    """`whole` has the `n` and `events` of each level by its code, and of those with none at -1.

    A level's fit may have fewer people than that, as it leaves out those alone in a cluster.
    """
    code, limit = table.pop("code"), least or USUAL_MIN_CELL
    listed = whole.loc[code].set_index(table.index)
    sizes = pd.Series(to_hide(whole.n.tolist(), limit), whole.index)[code].to_numpy()
    if is_small(table.n, listed.n, limit).any():
        sizes = sizes | (table.n != listed.n)
    # Events and the others make a table with known margins, so one small cell hides them all.
    pairs = ((whole.events, whole.n), (table.events, table.n), (table.events, listed.events))
    events = table.events.notna() & (
        sizes.any() or any(is_small(*pair, limit).any() for pair in pairs)
    )
    if not least:
        return table.assign(masked=sizes | events)
    return table.assign(
        n=table.n.mask(sizes), events=table.events.mask(events), masked=sizes | events
    )


def _flow(table: pd.DataFrame, least: int) -> pd.DataFrame:
    hidden = to_hide(table.removed.tolist(), least)
    rows, steps = np.arange(len(table)), np.flatnonzero(hidden)
    # With too few removed in all, only hiding the starting number hides them.
    lone = len(steps) < 2 or table.removed[hidden].sum() < least
    between = (rows >= (0 if lone else steps[0])) & (rows < steps.max(initial=0))
    return table.assign(
        removed=table.removed.mask(hidden),
        remaining=table.remaining.mask(between),
        masked=hidden | between,
    )


def _characteristics(table: pd.DataFrame, least: int) -> pd.DataFrame:
    blocks = []
    for _, block in table.groupby("variable", sort=False):
        *levels, missing = to_hide([*block.n, block.missing.iloc[0]], least)
        hidden = np.array(levels)
        # The mean of a column in which few people differ, such as a rare 0/1, counts them.
        telling = (block.level == "") & (
            (block.n < least) | ((block.unusual > 0) & (block.unusual < least))
        )
        # Of whole numbers, an exact mean and SD also give how many there were.
        rounding = _three_digits if missing else float
        spread = {name: block[name].mask(telling).map(rounding) for name in ("mean", "sd")}
        blocks.append(
            block.assign(
                n=block.n.mask(hidden),
                share=block.share.mask(hidden | missing),
                missing=math.nan if missing else block.missing,
                **spread,
                masked=hidden | missing | (telling & (block.n > 0)),
            )
        )
    return pd.concat(blocks)


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _genotypes(table: pd.DataFrame, n: int, least: int) -> pd.DataFrame:
    counts = [f"n_{kind}" for kind in (*_GENOTYPES, "missing")]
    if table.empty:
        return table.assign(masked=False)
    hidden = np.array([to_hide(row, least) for row in table[counts].to_numpy()])
    touched, missing = hidden.any(axis=1), hidden[:, -1]
    maf = table.maf.where(~touched, coarse_frequency(table.maf, n, least))
    shares = {
        f"share_{kind}": table[f"share_{kind}"].mask(hidden[:, k] | missing)
        for k, kind in enumerate(_GENOTYPES)
    }
    return table.assign(
        **{name: table[name].mask(hidden[:, k]) for k, name in enumerate(counts)},
        **shares,
        n_called=table.n_called.mask(missing),
        maf=maf,
        maf_se=table.maf_se.where(~touched, np.sqrt(maf * (1 - maf) / (2 * n))),
        masked=touched,
    )


def coarse_frequency(frequency: pd.Series, n: int, least: int) -> pd.Series:
    """In steps of at least `least` people's alleles. What would pass for 0 or 1 is hidden."""
    rounded = frequency.round(math.floor(math.log10(max(n / least, 1))))
    return rounded.mask(rounded.isin((0, 1)) & ~frequency.isin((0, 1)))
