"""Several cohorts: the pooled fit beside one fit on all the people and the usual averaging."""

import argparse
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

import teamiv
from benchmarks.runs import apart, run, show_runs
from benchmarks.timing import show
from teamiv.analysis.fitting import Fitting
from teamiv.analysis.summaries.file_format import to_bytes
from teamiv.analysis.summaries.sharing import share
from teamiv.cohort.sample import Instrument, Sample
from teamiv.io.gwas.records import IndexVariant
from teamiv.studies.streams import stream

BETA = 0.3


@dataclass(frozen=True)
class Consortium:
    """Every cohort has the same invalid variants, and its own frequencies and confounding."""

    cohorts: int
    outcome_type: str = "continuous"
    linked: bool = False
    """Whether the variants come in pairs, whose correlation differs between the cohorts."""
    people: int = 16_000
    variants: int = 40
    f: float = 30
    """A variant's mean F in all the people."""
    share: float = 0.2
    """Of the variants, with one-sided direct effects of about five SEs in all the people."""

    def draw(self, rng: Generator) -> list[tuple[Any, Any, pd.DataFrame]]:
        L, se = self.variants, (0.42 * self.people) ** -0.5
        sizes = 300 + rng.multinomial(
            self.people - 300 * self.cohorts, rng.dirichlet(np.full(self.cohorts, 1.5))
        )
        common, gamma = rng.uniform(0.2, 0.8, L // 2).repeat(2), 0.4 + rng.gamma(2, 0.5, L)
        gamma *= np.sqrt(self.f / np.mean(gamma**2)) * se
        invalid = rng.permutation(L) < self.share * L
        direct = (invalid * rng.gamma(10, 0.5, L) + rng.normal(0, 0.4, L)) * se
        direct *= 2.3 if self.outcome_type == "binary" else 1  # its SEs are that much larger
        cohorts = []
        for n in sizes:
            frequency = expit(np.log(common / (1 - common)) + rng.normal(0, 0.4, L))
            alleles = rng.random((2, n, L)) < frequency
            if self.linked:
                copied = rng.random((2, n, L // 2)) < rng.uniform(0.3, 0.7)
                alleles[..., 1::2][copied] = alleles[..., ::2][copied]
            Z, (v, e) = alleles.sum(axis=0), rng.standard_normal((2, n))
            d, rho = Z @ gamma + v, rng.uniform(0.1, 0.6)
            y = BETA * d + Z @ direct + rho * v
            if self.outcome_type == "binary":
                y = rng.random(n) < expit(y - y.mean() - rng.uniform(0.5, 1.5))
            else:
                y = y + np.sqrt(1 - rho**2) * e
            cohorts.append((y * 1.0, d, pd.DataFrame(Z).add_prefix("sim")))
        return cohorts

    def fits(self, rng: Generator) -> dict[str, tuple[float, bool]]:
        """Each way's estimate, and whether its 95% set holds the truth."""
        cohorts, design = self.draw(rng), {"outcome_type": self.outcome_type}
        summaries = [
            teamiv.summarize(
                y, d, Z.loc[:, rng.permutation(self.variants) >= self.variants / 10], **design
            )
            for y, d, Z in cohorts
        ]
        pooled = teamiv.pool(summaries)
        y, d, Z = (np.concatenate(parts) for parts in zip(*cohorts, strict=True))
        cohort = pd.Categorical(np.repeat(range(self.cohorts), [len(c[0]) for c in cohorts]))
        whole = teamiv.team_mixture(y, d, Z, pd.DataFrame({"cohort": cohort}), **design)
        own = [fit for each in summaries if (fit := teamiv.pool([each])).status == "ok"]
        weights = np.array([fit.se for fit in own]) ** -2
        mean = np.average([fit.beta for fit in own], weights=weights)
        return {
            "pooled": (pooled.beta, BETA in (pooled.conf_set or ())),
            "one fit": (whole.beta, BETA in (whole.conf_set or ())),
            "averaged": (mean, abs(mean - BETA) < 1.96 * weights.sum() ** -0.5),
        }


DESIGNS = [
    Consortium(cohorts, outcome_type, linked)
    for outcome_type in ("continuous", "binary")
    for cohorts, linked in ((3, False), (8, True), (20, False))
]


def write_summaries(folder: Path, cohorts: int, variants: int) -> dict[str, Any]:
    """Of cohorts with clusters, whose files are the largest. Gives the config that pools them."""
    rng, n, paths = stream(1, "summaries"), 6 * variants, {}
    gamma, trait = rng.normal(0, 0.03, variants), {"unit": "", "transform": None, "event": None}
    for cohort in range(cohorts):
        had = np.flatnonzero(rng.random(variants) > 0.1 * (cohort > 0))
        calls, (v, e) = rng.binomial(2, 0.3, (variants, n)), rng.standard_normal((2, n))
        d = gamma @ calls + v
        rows = [IndexVariant(j, f"sim{j}", "1", 10**6 * (j + 1), "A", "G") for j in had.tolist()]
        sample = Sample(
            *(BETA * d + 0.5 * v + e, d[:, None], calls[had].astype(np.float32)),
            *(np.array([row.id for row in rows]), np.empty((n, 0)), [], np.empty((0, 0)), ["d"]),
            people=np.arange(n),
            clusters=np.arange(n) // 2,
            weights=np.array([gamma[had, None], np.full((len(had), 1), 0.002)]),
            instruments=[Instrument(r.id, "1", r.position, "A", "G", True, r) for r in rows],
        )
        about = {"analysis": "a", "synthetic": True, "min_cell": 0, "people": n, "events": None}
        about |= {"clusters": n // 2, "within_family": False}
        about |= {key: [] for key in ("covariates", "region", "checks", "warnings")}
        about["exposures"] = [trait | {"name": "d", "label": "d", "sd": 1}]
        about["outcome"] = trait | {"name": "y", "label": "y", "sd": 1}
        about["outcome"] |= {"type": "continuous", "scale": "difference"}
        summary = replace(share(sample, Fitting(sample).data()), about=about)
        paths[f"cohort {cohort + 1}"] = name = f"{cohort}.json.gz"
        (folder / name).write_bytes(to_bytes(summary, teamiv.__version__))
    return {"analyses": {"consortium": {"cohorts": paths}}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--variants", type=int, default=1000, help="in the run of 20 cohorts")
    given, rows = parser.parse_args(), []
    if given.variants:
        with tempfile.TemporaryDirectory() as name:
            whole = run(Path(name), apart(write_summaries, Path(name), 20, given.variants))
        show_runs(
            "Pooling 20 cohorts; the target is a minute and 2 GB",
            {f"{given.variants:,} variants": whole},
        )
    for design in DESIGNS if given.replications else ():
        fits = [design.fits(stream(given.seed, f"{design} {k}")) for k in range(given.replications)]
        row = {"outcome": design.outcome_type, "cohorts": design.cohorts, "linked": design.linked}
        errors = {way: np.nanmean([abs(f[way][0] - BETA) for f in fits]) for way in fits[0]}
        row |= {f"{way} covers": np.mean([f[way][1] for f in fits]) for way in errors}
        row |= {f"{way} error": errors[way] / errors["one fit"] for way in ("pooled", "averaged")}
        rows.append(row)
    show("Synthetic consortia; errors are over that of one fit", pd.DataFrame(rows))
