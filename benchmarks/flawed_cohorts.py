"""Synthetic studies as files, each sound or with one flaw of a chosen size."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bed_reader import to_bed
from numpy.random import Generator
from scipy.special import ndtr, ndtri

EFFECT = 0.2
"""Of the exposure on the outcome, or on its liability. Both have an SD of about 1."""


@dataclass(frozen=True)
class Design:
    people: int = 10_000
    instruments: int = 50
    others: int = 200
    """Further variants in the genotype files."""
    r2: float = 0.05
    fst: float = 0.0
    """Between the three ancestries that the people are mixed from."""
    components: str = "true"
    """The ancestry covariates: the `true` shares, those `computed` from these variants, or none."""
    linked: bool = False
    """Whether the variants come in pairs with a correlation of about 0.6."""
    siblings: bool = False
    background: float = 0.0
    """The SD of each variant's direct effect on every trait, over that of its effect on d."""
    outcome_type: str = "continuous"
    gwas_times: float = 20
    """The GWAS's size over the cohort's."""
    gwas_columns: tuple[str, ...] = ("effect_allele", "other_allele", "beta", "se", "p", "n")
    flaw: str = ""
    size: float = 0.0

    def write(self, folder: Path, rng: Generator) -> dict[str, Any]:
        """The files, and their config."""
        calls, shares, family = self._genotypes(rng)
        Z = (calls - calls.mean(axis=0, dtype=np.float32)) / calls.std(axis=0, dtype=np.float32)
        count = calls.shape[1]
        leads = np.arange(self.instruments)
        effects = np.zeros(count)
        effects[leads] = rng.gamma(2.5, 1, len(leads)) * rng.choice([-1, 1], len(leads))
        effects *= np.sqrt(self.r2) / (Z @ effects.astype(np.float32)).std()
        people = self._traits(rng, Z, effects, shares, family)
        covariates = self._components(Z, shares, rng)
        people = people.assign(**covariates)
        variants = self._variants(rng, count)
        index = self._gwas(rng, Z, calls, people, effects, variants)
        ids = [f"SYN{k}" for k in range(self.people)]
        columns = {"fid": family.astype(str), "iid": ids, "sid": variants.rsid}
        columns |= {"chromosome": variants.chromosome.astype(str), "bp_position": variants.position}
        columns |= {"allele_1": variants.effect_allele, "allele_2": variants.other_allele}
        to_bed(folder / "cohort.bed", calls, columns, num_threads=1)
        people.assign(IID=ids).round(4).to_csv(folder / "people.tsv", sep="\t", index=False)
        index.to_csv(folder / "gwas.tsv", sep="\t", index=False, float_format="%.4g")
        return self._config(list(covariates))

    def _sized(self, flaw: str) -> float:
        return self.size if self.flaw == flaw else 0.0

    def _genotypes(self, rng: Generator) -> tuple[Any, Any, Any]:
        n, count = self.people, self.instruments + self.others
        family = np.arange(n) // (3 if self.siblings else 1)
        shares = rng.dirichlet([0.5, 0.2, 0.1], family[-1] + 1).astype(np.float32)
        common = rng.uniform(0.1, 0.9, count // 2 + 1).repeat(2)[:count]
        drift = np.sqrt(self.fst * common * (1 - common)) * rng.standard_normal((3, count))
        frequency = shares @ (common + drift).clip(0.02, 0.98).astype(np.float32)

        def haplotypes() -> Any:
            drawn = rng.random(frequency.shape, np.float32) < frequency
            if self.linked:
                second = drawn[:, 1::2]
                copied = rng.random(second.shape, np.float32) < 0.6
                second[copied] = drawn[:, 0::2][:, : second.shape[1]][copied]
            return drawn[family]

        def gamete() -> Any:
            if not self.siblings:
                return haplotypes()
            which = (rng.random((n, count // 2 + 1), np.float32) < 0.5).repeat(2, 1)[:, :count]
            return np.where(which, haplotypes(), haplotypes())

        return gamete().astype(np.int8) + gamete(), shares[family], family

    def _traits(self, rng: Generator, Z: Any, effects: Any, shares: Any, family: Any) -> Any:
        n, typical = self.people, np.sqrt(self.r2 / self.instruments)

        def noise() -> Any:
            shared = rng.standard_normal(n)[family] if self.siblings else rng.standard_normal(n)
            return 0.5 * shared + np.sqrt(0.75) * rng.standard_normal(n)

        def pleiotropy() -> Any:
            return Z @ rng.normal(0, self.background * typical, len(effects)).astype(np.float32)

        origin = (shares[:, 0] - shares[:, 0].mean()) / shares[:, 0].std()
        origin = origin * (self.size if self.flaw == "ancestry" else 0.3 * (self.fst > 0))
        genetic, hidden = Z @ effects.astype(np.float32), noise()
        age, sex = rng.uniform(40, 70, n), rng.integers(0, 2, n)
        d = genetic + origin + 0.01 * (age - 55) + 0.6 * hidden + 0.75 * noise()
        habit = self._sized("balance") * genetic + 0.4 * hidden + pleiotropy() + 0.9 * noise()
        pathway = self._sized("negative_control") * genetic
        y = EFFECT * d + origin + pathway + 0.3 * habit + 0.4 * hidden + pleiotropy()
        y += 0.7 * noise()
        if self.flaw == "direction":  # d stands in the outcome's place, and causes the exposure
            d, y = self.size * d + np.sqrt(1 - self.size**2) * noise(), d
        control = pathway + origin + 0.3 * hidden + pleiotropy() + noise()
        lean = self._sized("selection")
        treated = lean * d + 0.5 * (y - EFFECT * d) * (lean > 0) + np.sqrt(0.75 - lean**2) * noise()
        people = pd.DataFrame({"age": age, "sex": sex, "d": d, "y": y, "habit": habit})
        people["control"] = (control > 0.8) * 1 if self.outcome_type == "binary" else control
        people["region"] = rng.choice(["north", "south", "east"], n)
        people["treated"] = (treated > np.quantile(treated, 0.7)) * 1
        people["d"] = people.d.where(rng.random(n) > ndtr((age - 85) / 20))  # missing by age
        if self.outcome_type == "binary":
            people["y"] = (y > np.quantile(y, 0.85)) * 1
        elif self.outcome_type == "survival":
            time = rng.exponential(np.exp(-y) * 40)
            people["y"], people["time"] = (time < 10) * 1, time.clip(0.001, 10)
        return people

    def _components(self, Z: Any, shares: Any, rng: Generator) -> dict[str, Any]:
        if self.components == "computed":
            columns = Z @ np.linalg.eigh(Z.T @ Z)[1][:, -10:]
        else:
            columns = shares[:, :2] + 0.003 * rng.standard_normal((self.people, 2))
        return {f"PC{k}": pc for k, pc in enumerate(columns.T, 1) if self.components}

    def _variants(self, rng: Generator, count: int) -> pd.DataFrame:
        locus = rng.permutation(count // 2 + 1).repeat(2)[:count]
        position = 5_000_000 * (1 + locus // 22) + np.arange(count) % 2 * 1_000_000
        table = pd.DataFrame({"chromosome": locus % 22 + 1, "position": position})
        names = [f"sim{j}" for j in range(count)]
        return table.assign(rsid=names, effect_allele="A", other_allele="C")

    def _gwas(
        self, rng: Generator, Z: Any, calls: Any, people: Any, effects: Any, variants: Any
    ) -> pd.DataFrame:
        """The variants of the smallest p, with the winner's curse. It adjusted for ancestry."""
        n, total = self.people, self.people * self.gwas_times
        partner = np.minimum(np.arange(len(effects)) ^ 1, len(effects) - 1)
        r = 0.6 * self.linked * (partner != np.arange(len(effects)))
        errors = rng.standard_normal(len(effects))
        errors[1::2] = (r * errors[partner] + np.sqrt(1 - r**2) * errors)[1::2]
        beta = effects + r * effects[partner]
        if share := self._sized("overlap"):  # a GWAS of few causal variants finds mostly noise
            total, d = n / share, people.d.fillna(people.d.mean()).to_numpy(np.float32)
            beta = share * (Z.T @ (d - d.mean())) / n + (1 - share) * beta
        beta = beta + np.sqrt((1 - share) / total) * errors
        if self.flaw == "replication":
            beta[rng.random(len(beta)) < self.size] *= -1
        z, sd = beta * np.sqrt(total), calls.std(axis=0)
        table = variants.assign(beta=beta / sd, se=total**-0.5 / sd, n=int(total))
        table["p"] = (2 * ndtr(-np.abs(z))).clip(1e-300)
        least = 0 if share else -ndtri(2.5e-8)
        best = np.argsort(-np.abs(z))[: np.clip((np.abs(z) > least).sum(), 3, self.instruments)]
        return table.iloc[np.sort(best)][["rsid", *self.gwas_columns]]

    def _config(self, components: list[str]) -> dict[str, Any]:
        analysis: dict[str, Any] = {"exposure": "d", "outcome": "y", "index_variants": "gwas.tsv"}
        analysis |= {"covariates": ["age", "sex", *components], "p_threshold": 1, "max_r2": 0.9}
        analysis |= {"outcome_type": self.outcome_type, "where": {"treated": 0, "age": {"min": 43}}}
        analysis |= {"balance": ["habit", "region"], "negative_controls": ["control"]}
        analysis |= {"time": "time"} if self.outcome_type == "survival" else {}
        analysis |= {"cluster": "FID"} if self.siblings else {}
        config = {"genotypes": "cohort", "phenotypes": "people.tsv", "synthetic": True}
        return config | {"studies": False, "analyses": {"a": analysis}}


def sound_design(rng: Generator) -> Design:
    """Any of many, from 500 to 100,000 people. The score's expected F is at least 10."""
    people = int(np.exp(rng.uniform(np.log(500), np.log(100_000))))
    instruments, fst = int(rng.choice([6, 20, 50, 150])), float(rng.choice([0, 0.01, 0.1]))
    r2 = max(rng.uniform(0.01, 0.12), 18 / people)
    times = max(float(rng.choice([1, 3, 30])), 60 * instruments / r2 / people)
    columns = [Design.gwas_columns, Design.gwas_columns[:-1], ("p",)][rng.choice([0, 0, 1, 1, 2])]
    return Design(
        people,
        instruments,
        others := int(rng.choice([0, 100, 300])),
        r2,
        fst,
        "computed" if rng.random() < 0.3 and others and not fst else "true",
        rng.random() < 0.4,
        rng.random() < 0.3,
        float(rng.choice([0, 0.1, 0.25])),
        str(rng.choice(["continuous", "continuous", "binary", "survival"])),
        times,
        columns,
    )
