"""Read the cohorts' summary files, see that they can be pooled, and align their variants."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.summaries.file_format import read_summary
from teamiv.analysis.summaries.shared import CohortSummary, SharedEffects
from teamiv.analysis.summaries.sharing import as_summary
from teamiv.cohort.two_samples.aligning import align
from teamiv.cohort.variants.exclusion import Exclusions
from teamiv.cohort.variants.matching import Match
from teamiv.config.jobs import PoolingJob
from teamiv.errors import InputError
from teamiv.estimators.data import Summary
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.summaries.pooling import is_same_cohort
from teamiv.io.gwas.lookup import look_up
from teamiv.io.gwas.records import IndexVariant
from teamiv.io.notes import Problems, counted, gathering_notes, note, some, warn

_OTHER_UNIT, _SURELY_OTHER_UNIT = 1.8, 3.5  # ratios of two cohorts' SDs
_SAME_GWAS = 0.02  # the relative gap between two cohorts' weights, once they are on one scale


@dataclass(frozen=True)
class Consortium:
    about: dict[str, dict[str, Any]]
    """By cohort, what its file says of it."""
    summaries: list[Summary]
    """In the same order. They name each variant alike, and count the same allele."""
    variants: dict[str, IndexVariant]
    gwas: dict[str, Floats]
    """By variant: the GWAS's effects, their SEs and the sizes of z, each by exposure."""
    harmonization: pd.DataFrame


def gather(settings: PoolingJob) -> Consortium:
    files, problems = {}, Problems()
    for cohort, path in settings.cohorts.items():
        with problems.caught():
            files[cohort] = read_summary(Path(path))
    problems.stop_if_any()
    about = {cohort: file.about for cohort, file in files.items()}
    _require_alike(about)
    variants: dict[str, IndexVariant] = {}
    summaries, gwas, rows, exclusions = {}, dict[str, Floats](), [], Exclusions(settings)
    for cohort in sorted(files, key=lambda name: -about[name]["people"]):
        file = files.pop(cohort)  # its matrices are large, and are not needed twice
        matches, names, signs = _aligned(_effects(file).variants, variants, exclusions)
        rows += [_row(cohort, *each) for each in zip(matches, names, signs, strict=True)]
        if not len(places := np.flatnonzero(signs)):
            raise InputError(f"no variant of the cohort {cohort} is left; leave it out")
        own = [names[j] for j in places]
        summaries[cohort] = replace(
            as_summary(file, places, signs[places], own), exposures=_names(about)
        )
        table = _effects(file).gwas[:, places].copy()
        table[0] *= signs[places, None]
        _add_weights(gwas, dict(zip(own, table.swapaxes(0, 1), strict=True)), cohort, settings)
    exclusions.report([])
    for (a, first), (b, second) in combinations(summaries.items(), 2):
        if is_same_cohort(first, second):
            raise InputError(
                f"the cohorts {a} and {b} hold the same people, as their effects agree more "
                "closely than those of different people could; leave one out"
            )
    _note_sharing(summaries, harmonization := pd.DataFrame(rows))
    if settings.index_variants:
        gwas = _weights_from(Path(settings.index_variants), variants, settings, len(_names(about)))
    return Consortium(about, [summaries[cohort] for cohort in about], variants, gwas, harmonization)


def _effects(file: CohortSummary) -> SharedEffects:
    assert file.effects is not None
    return file.effects


def _names(about: dict[str, dict[str, Any]]) -> list[str]:
    return [exposure["name"] for exposure in next(iter(about.values()))["exposures"]]


def _aligned(
    own: list[IndexVariant], pooled: dict[str, IndexVariant], exclusions: Exclusions
) -> tuple[list[Match], list[str], Floats]:
    """A cohort's variants, with their names in the pool and their signs or 0. New ones join it."""
    matches = [Match(variant) for variant in own]
    exclusions.apply(matches)
    by_row = {id(row): name for name, row in pooled.items()}
    with gathering_notes(log=False):  # the cohorts may well be on different genome builds
        found = {
            id(m): (by_row[id(row)], sign)
            for m, row, sign in align(matches, list(pooled.values()), "a larger cohort")
        }
    names, signs = [], np.zeros(len(own))
    for j, match in enumerate(matches):
        name, signs[j] = found.get(id(match), (match.variant.name, 0))
        if match.reason in ("not_found", "allele_mismatch"):
            # Other alleles at one site make another variant.
            alleles = f":{match.variant.effect_allele}:{match.variant.other_allele}"
            name += alleles if name in pooled else ""
            if name not in pooled:
                pooled[name], signs[j] = match.variant, 1
                match.drop("")
        names.append(name)
    return matches, names, signs


def _row(cohort: str, match: Match, name: str, sign: float) -> dict[str, Any]:
    variant = match.variant
    return {
        "variant": name,
        "cohort": cohort,
        "status": "dropped" if match.reason else "kept",
        "reason": match.reason,
        "detail": match.detail,
        "cohort_variant": variant.id,
        "effect_allele": variant.effect_allele,
        "other_allele": variant.other_allele,
        "frequency": variant.eaf,
        "sign": sign or math.nan,
        "flags": ",".join(match.flags),
    }


def _require_alike(about: dict[str, dict[str, Any]]) -> None:
    (first, ours), *others = about.items()
    problems = Problems()
    for cohort, theirs in others:
        names = [[trait["name"] for trait in each["exposures"]] for each in (ours, theirs)]
        if len(names[0]) != len(names[1]) or (
            names[0] != names[1] and sorted(names[0]) == sorted(names[1])
        ):
            problems.append(
                f"the exposures are {some(names[0])} in {first} and {some(names[1])} in {cohort}; "
                "every cohort must list the same ones, in one order"
            )
        elif ours["outcome"]["scale"] != theirs["outcome"]["scale"]:
            scales = [each["outcome"]["scale"].replace("_", " ") for each in (ours, theirs)]
            problems.append(
                f"an effect on the outcome is a {scales[0]} in {first} and a {scales[1]} in "
                f"{cohort}; run every cohort with the same `outcome_type`"
            )
    problems.stop_if_any()
    for place in range(len(ours["exposures"]) + 1):
        traits = {c: [*each["exposures"], each["outcome"]][place] for c, each in about.items()}
        with problems.caught():
            _require_one_unit(traits, "outcome" if place == len(ours["exposures"]) else "exposure")
    problems.stop_if_any()


def _require_one_unit(traits: dict[str, dict[str, Any]], role: str) -> None:
    """A transform takes the unit away. A trait with two values has none."""

    def differing(values: dict[str, Any]) -> str:
        firsts = {value: cohort for cohort, value in reversed(values.items())}
        return (
            " and ".join(f"{v} in {c}" for v, c in reversed(firsts.items()))
            if len(firsts) > 1
            else ""
        )

    if fault := differing({c: trait["transform"] or "none" for c, trait in traits.items()}):
        raise InputError(f"the {role}'s transform is {fault}; run every cohort with the same one")
    if fault := differing({c: trait["name"].casefold() for c, trait in traits.items()}):
        note(f"The {role}'s column is called {fault}. They were taken as one trait.")
    if any(
        trait["event"] is not None or trait["transform"] in ("standardize", "inverse_normal")
        for trait in traits.values()
    ):
        return
    is_logged = next(iter(traits.values()))["transform"] == "log"
    units = {c: t["unit"] for c, t in traits.items() if t["unit"] and not is_logged}
    if len(set(map(_spelling, units.values()))) > 1:
        raise InputError(
            f"the {role}'s unit is {differing(units)}; bring them to one with `scale` and `unit` "
            "under `variables`, and run those cohorts again"
        )
    sds = {cohort: trait["sd"] for cohort, trait in traits.items() if trait["sd"]}
    least, most = (pick(sds, key=sds.__getitem__, default="") for pick in (min, max))
    if sds and (ratio := sds[most] / sds[least]) > _OTHER_UNIT:
        seen = f"the {role}'s SD is {sds[least]:.3g} in {least} and {sds[most]:.3g} in {most}"
        fix = "bring them to one with `scale`, and state it with `unit` under `variables`"
        if ratio > _SURELY_OTHER_UNIT and not (least in units and most in units):
            raise InputError(f"{seen}, so their units differ; {fix}")
        warn(
            f"{seen[0].upper()}{seen[1:]}. If their units differ, the pooled estimate is "
            f"wrong: {fix}."
        )
    elif len(units) < len(traits) and len(traits) > 1 and not is_logged:
        note(
            f"Not every cohort states the {role}'s unit. Their SDs are alike, so it was taken as "
            "one."
        )


def _spelling(unit: str) -> str:
    return "".join(unit.casefold().replace("μ", "u").replace("²", "2").replace("^", "").split())


def _add_weights(
    known: dict[str, Floats], own: dict[str, Floats], cohort: str, settings: PoolingJob
) -> None:
    """A cohort's weights fill the gaps, if on the variants in common they are the same GWAS's."""
    own = {name: table for name, table in own.items() if not np.isnan(table[0]).all()}
    both = [name for name in own if name in known]
    if settings.index_variants or not own.keys() - known.keys():
        return
    unit = np.ones(1)
    if known:
        ratios = np.array(
            [known[name][0] / np.where(own[name][0], own[name][0], np.nan) for name in both]
        )
        ratios = ratios.reshape(len(both), len(next(iter(own.values()))[0]))
        unit = pd.DataFrame(ratios).median().to_numpy()
        if not (pd.DataFrame(np.abs(ratios / unit - 1)).median() < _SAME_GWAS).all():
            return note(
                f"The weights of {cohort} are not those of a larger cohort's GWAS, and were not "
                "used. `index_variants` can name one GWAS for all."
            )
    for name, table in own.items():
        known.setdefault(name, table * np.array([unit, np.abs(unit), np.ones_like(unit)]))


def _weights_from(
    path: Path, variants: dict[str, IndexVariant], settings: PoolingJob, k: int
) -> dict[str, Floats]:
    if k > 1:
        raise InputError("`index_variants` gives weights for one exposure only; delete it")
    matches = {name: Match(variant) for name, variant in variants.items()}
    names = {id(match): name for name, match in matches.items()}
    rows = look_up(path, settings.variant_columns, list(variants.values()), "exposure").rows
    weights = {
        names[id(match)]: np.array(
            [
                [sign * row.weight],
                [row.weight_se],
                [abs(row.weight / row.weight_se) if row.weight_se > 0 else math.nan],
            ]
        )
        for match, row, sign in align(list(matches.values()), rows, path.name)
        if not math.isnan(row.weight)
    }
    if lacking := [name for name in variants if name not in weights]:
        (note if weights else warn)(
            f"{path.name} gives no weight for {counted(len(lacking), 'variant')}: {some(lacking)}."
        )
    return weights


def _note_sharing(summaries: dict[str, Summary], harmonization: pd.DataFrame) -> None:
    uses = Counter(name for summary in summaries.values() for name in summary.names)
    if len(summaries) > 1 and (
        alone := [c for c, s in summaries.items() if max(map(uses.__getitem__, s.names)) == 1]
    ):
        warn(
            f"No other cohort has a variant of {some(alone)}. Check that all studied one exposure, "
            "and that they name variants alike, best by rsID."
        )
    if (
        unsettled := harmonization.variant[harmonization.reason == "strand_unresolved"]
        .unique()
        .tolist()
    ):
        note(
            f"The frequencies do not tell the strand of {some(unsettled)}, so only the largest "
            "cohort that has such a variant counts for it."
        )
