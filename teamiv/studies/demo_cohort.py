"""A synthetic cohort with the summary figures that the paper gives for MESA.

Those figures are inputs: the draws are rescaled to have them, whatever the seed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import yaml
from numpy.random import Generator

from teamiv.estimators.numerics.arrays import Floats
from teamiv.layout import bundled
from teamiv.studies.streams import stream

INCOMPLETE = 398
"""People beyond the complete cases, who each lack LDL, IMT or the principal components."""
DECOYS = 10
"""Unrelated variants on each side of every index variant."""

# Made up, as the paper does not give them:
LAST_THREE_SHARE = 0.25  # of the first stage, carried by the last three LDL variants
OBSERVED_SLOPE = 0.5  # of IMT on LDL by least squares, in µm per mg/dL
TRUE_EFFECT = 0.5  # of the biomarker on the trait
INVALID = np.arange(12) % 3 != 2
LOG_ODDS_RATIO = 0.4  # of the disease, per unit of the biomarker
DISEASE_INVALID = np.arange(12) % 4 == 0
ADIPOSITY_EFFECT = 0.4  # of adiposity on pressure
WEAK_VARIANTS, WEAK_INVALID = 80, 8
PCS = [f"PC{k}" for k in range(1, 6)]


@dataclass(frozen=True)
class DemoCohort:
    people: pd.DataFrame
    """IID, the phenotypes and the principal components."""
    variants: pd.DataFrame
    """rsid, chr, pos, counted and other, in genome order."""
    calls: Floats
    """People by variants: copies of the counted allele, NaN where missing."""
    biomarker_variants: pd.DataFrame
    adiposity_variants: pd.DataFrame
    """The index variants of the two made-up exposures."""


def build_cohort(seed: int) -> DemoCohort:
    rng = stream(seed, "demo_cohort")
    figures = yaml.safe_load(bundled("resources/mesa_summary.yaml").read_text(encoding="utf-8"))
    index = pd.read_csv(bundled("resources/ldl_index_variants.tsv"), sep="\t")
    genotypes = pd.DataFrame([figures["genotypes"][name] for name in index.rsid])

    people = _background(rng, figures)
    ancestry = _standard(people[PCS[:3]].to_numpy())
    ldl_calls = np.column_stack(
        [_calls(rng, ancestry, dict(enumerate(counts))) for counts in genotypes.counts]
    )
    people["ldl"], imt = _ldl_and_imt(rng, people, ldl_calls, index, figures)
    people["imt"] = imt / 1000

    n = len(people)
    everyone = np.concatenate([np.arange(n), rng.choice(n, INCOMPLETE)])
    people, ancestry = people.iloc[everyone].reset_index(drop=True), ancestry[everyone]
    for offset, columns in enumerate((["ldl"], ["imt"], ["imt"], PCS)):
        people.loc[n + offset :: 4, columns] = np.nan
    biomarker_variants, biomarker_calls = _pleiotropy(
        rng, stream(seed, "demo_disease"), people, ancestry
    )

    real = pd.concat(
        [
            index.assign(counted=genotypes.minor, other=genotypes.major),
            biomarker_variants.assign(counted="A", other="G"),
        ]
    )[["rsid", "chr", "pos", "counted", "other"]]
    decoys = real.iloc[np.repeat(np.arange(len(real)), 2 * DECOYS)].assign(counted="C", other="T")
    decoys["pos"] += np.tile(np.r_[-DECOYS:0, 1 : DECOYS + 1] * 2500, len(real))
    decoys["rsid"] = [f"decoy{k + 1:03}" for k in range(len(decoys))]
    decoy_calls = rng.binomial(2, rng.uniform(0.05, 0.5, len(decoys)), (len(people), len(decoys)))

    adiposity_variants, weak_calls = _ordinary(stream(seed, "demo_ordinary"), people)
    weak = adiposity_variants.assign(counted="A", other="G")[real.columns]
    variants = pd.concat([real, decoys, weak], ignore_index=True).sort_values(["chr", "pos"])
    calls = np.column_stack([ldl_calls[everyone], biomarker_calls, decoy_calls, weak_calls])
    calls = calls[:, variants.index]
    rows = rng.permutation(len(people))
    people = people.iloc[rows].reset_index(drop=True)
    people.insert(0, "IID", [f"SYN{k + 1:05}" for k in range(len(people))])
    return DemoCohort(
        people, variants.reset_index(drop=True), calls[rows], biomarker_variants, adiposity_variants
    )


def _background(rng: Generator, figures: dict[str, Any]) -> pd.DataFrame:
    """Everything but the exposures and outcomes, for the complete cases."""
    n = figures["n"]
    people = pd.DataFrame(
        {name: _by_rank(rng, rng.normal(size=n), c) for name, c in figures["counts"].items()}
    )
    shapes = {
        "age": rng.beta(1.3, 1.6, n),
        "bmi": rng.gamma(7, size=n),
        "sbp": rng.gamma(9, size=n),
    }
    for name, draws in shapes.items():
        mean, sd = figures["continuous"][name]
        people[name] = np.round(mean + sd * _standard(draws), 1)
    people["site"] = rng.integers(1, 7, n)
    # Three axes of ancestry part the four groups, with admixture within each; two more are noise.
    group = people.race.to_numpy(int) - 1
    centres = np.array([[-1, -1, -0.3], [-1, 2.5, -0.8], [2, 0, -0.3], [-0.3, 0.3, 1.3]])
    axes = rng.normal(size=(n, 5)) * np.array([0.15, 0.15, 0.45, 0.5])[group, None]
    axes[:, :3] += centres[group]
    people[PCS] = np.round(_standard(axes) / np.sqrt(n), 6)
    return people


def _by_rank(rng: Generator, score: Floats, counts: dict[int, int]) -> Floats:
    """Exactly these counts of each code, in the order of `score`; the people left over get NaN."""
    codes = np.repeat(list(counts), list(counts.values()))
    called = rng.permutation(len(score))[: len(codes)]
    values = np.full(len(score), np.nan)
    values[called[np.argsort(score[called])]] = codes
    return values


def _calls(rng: Generator, ancestry: Floats, counts: dict[int, int]) -> Floats:
    tilt = ancestry @ rng.normal(0, 0.12, ancestry.shape[1])
    return _by_rank(rng, tilt + rng.normal(size=len(ancestry)), counts)


def _ldl_and_imt(
    rng: Generator,
    people: pd.DataFrame,
    calls: Floats,
    index: pd.DataFrame,
    figures: dict[str, Any],
) -> tuple[Floats, Floats]:
    n, L = calls.shape
    (ldl_mean, ldl_sd), (imt_mean, imt_sd) = (figures["continuous"][k] for k in ("ldl", "imt"))
    levels = pd.get_dummies(people[["race", "site"]].astype("category"), drop_first=True)
    C = np.column_stack([np.ones(n), people[["age", "sex", *PCS]], levels]).astype(float)
    Z = _beyond(np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls), C)
    age, male, ancestry = _standard(people[["age", "sex", "PC1"]].to_numpy()).T

    # Effects in proportion to the GWAS's, the two groups scaled to their shares of the F.
    weights = np.where(index.beta_unit == "SD", index.beta, index.beta / ldl_sd)
    first, last = _standard(Z[:, :-3] @ weights[:-3]), _standard(Z[:, -3:] @ weights[-3:])
    genetic = _standard(np.sqrt(1 - LAST_THREE_SHARE) * first + np.sqrt(LAST_THREE_SHARE) * last)
    noise = _standard(_beyond(rng.gamma(25, size=n), np.column_stack([C, Z])))
    residual = noise + genetic * np.sqrt(figures["first_stage_f"] * L / (n - C.shape[1] - L))
    ldl = ldl_mean + ldl_sd * _standard(residual - 0.05 * age - 0.02 * male + 0.03 * ancestry)

    # The error is right-skewed, owes nothing to the fitted first stage, and is confounded with
    # the rest of LDL just enough to part least squares from 2SLS.
    d = _beyond(ldl, C)
    confounded = (OBSERVED_SLOPE - figures["tsls"]) * (d @ d) / (noise @ d) * noise
    skewed = _standard(_beyond(rng.gamma(4, size=n), np.column_stack([C, genetic, noise])))
    error = confounded + skewed * np.sqrt(figures["tsls_residual_sd"] ** 2 - confounded.var(ddof=1))
    residual = figures["tsls"] * d + error
    background = _standard(age + 0.3 * male + 0.2 * ancestry)
    imt = imt_mean + residual + background * np.sqrt(imt_sd**2 - residual.var(ddof=1))
    return np.round(ldl, 2), np.round(imt, 1)


def _pleiotropy(
    rng: Generator, disease_rng: Generator, people: pd.DataFrame, ancestry: Floats
) -> tuple[pd.DataFrame, Floats]:
    """Add the made-up exposure and outcomes to `people`; return their variants and calls."""
    n, L = len(people), len(INVALID)
    frequency = rng.uniform(0.2, 0.5, L)
    calls = rng.binomial(2, frequency + 0.015 * ancestry @ rng.uniform(-1, 1, (3, L))).astype(float)
    # Per SD of dosage, about the paper's main design with its larger direct effect, 0.8.
    gamma = rng.uniform(0.15, 0.21, L) * rng.choice([-1, 1], L)
    alpha = INVALID * np.sign(gamma) * rng.uniform(1.1, 1.3, L)
    confounder, own_d, own_y = rng.normal(size=(3, n))
    age = _standard(people.age.to_numpy())
    biomarker = 10 + calls @ gamma + 0.2 * age + 0.7 * (confounder + own_d)
    trait = 50 + TRUE_EFFECT * biomarker + calls @ alpha + 0.3 * age + 0.7 * (confounder + own_y)
    people["biomarker"], people["trait"] = np.round(biomarker, 3), np.round(trait, 3)
    # The confounding is all through the first-stage residual, so the odds ratio is the estimand.
    direct = calls @ (0.5 * DISEASE_INVALID * np.sign(gamma))
    score = LOG_ODDS_RATIO * biomarker + direct + 0.3 * age + 0.3 * (confounder + own_d)
    people["disease"] = (disease_rng.logistic(size=n) < score - score.mean() - 1.5).astype(int)
    variants = pd.DataFrame(
        {
            "rsid": [f"sim{j + 1:02}" for j in range(L)],
            "chr": np.arange(L) + 1,
            "pos": 10_000_000,
            "effect_allele": "A",
            "other_allele": "G",
            "eaf": np.round(frequency, 3),
            "beta": np.round(gamma, 3),
        }
    )
    return variants, calls


def _ordinary(rng: Generator, people: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """The same for a trait with many weak variants, which a GWAS of 400,000 others found."""
    n, L = len(people), WEAK_VARIANTS
    frequency = rng.uniform(0.1, 0.9, L)
    calls, sd = (
        rng.binomial(2, frequency, (n, L)).astype(float),
        np.sqrt(2 * frequency * (1 - frequency)),
    )
    # Per SD of dosage. Together they explain about 4% of the exposure.
    gamma = (0.01 + rng.exponential(0.01, L)) * rng.choice([-1, 1], L)
    alpha = (np.arange(L) < WEAK_INVALID) * np.sign(gamma) * rng.uniform(0.04, 0.08, L)
    confounder, own_d, own_y = rng.normal(size=(3, n))
    genotypes = (calls - 2 * frequency) / sd
    adiposity = genotypes @ gamma + 0.7 * (confounder + own_d)
    pressure = ADIPOSITY_EFFECT * adiposity + genotypes @ alpha + 0.7 * (confounder + own_y)
    people["adiposity"], people["pressure"] = np.round(adiposity, 3), np.round(pressure, 3)
    se = 1 / (sd * np.sqrt(400_000))
    variants = pd.DataFrame(
        {
            "rsid": [f"weak{j + 1:02}" for j in range(L)],
            "chr": np.arange(L) % 20 + 1,
            "pos": 20_000_000 + 5_000_000 * (np.arange(L) // 20),
            "effect_allele": "A",
            "other_allele": "G",
            "eaf": np.round(frequency, 3),
            "beta": np.round(gamma / sd + se * rng.normal(size=L), 4),
            "se": np.round(se, 4),
        }
    )
    return variants, calls


def _standard(values: Floats) -> Floats:
    return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


def _beyond(values: Any, columns: Floats) -> Floats:
    return values - columns @ np.linalg.lstsq(columns, values, rcond=None)[0]
