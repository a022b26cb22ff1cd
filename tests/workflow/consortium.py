"""A synthetic cohort, whole and cut into parts that code their alleles each in its own way."""

import numpy as np
import pandas as pd
from bed_reader import to_bed

L, N = 24, 4500
PAIRS = np.array([("A", "G"), ("C", "T"), ("A", "T"), ("T", "G")] * (L // 4))
OTHER_STRAND = str.maketrans("ACGT", "TGCA")
NAMES = [f"rs{j + 1}" for j in range(L)]


def draw(seed=0):
    """Dosages of each pair's first allele, the people, and the GWAS. The true effect is 0.4."""
    rng = np.random.default_rng(seed)
    frequency = rng.uniform(0.15, 0.35, L)
    Z = rng.binomial(2, frequency, (N, L)).astype(float)
    Z[:, 5] = np.where(rng.random(N) < 0.6, Z[:, 4], Z[:, 5])
    gamma, (age, v, e) = rng.uniform(0.08, 0.2, L), rng.standard_normal((3, N))
    d = Z @ gamma + 0.3 * age + v
    y = 0.4 * d + Z[:, :4] @ np.full(4, 0.2) + 0.5 * v + e
    time = rng.exponential(np.exp(1 - y + y.mean()))
    people = pd.DataFrame({"IID": [f"SYN{k}" for k in range(N)], "d": d, "y": y, "age": age})
    people = people.assign(
        sick=(y + rng.logistic(size=N) > y.mean() + 1) * 1,
        died=(time < 2) * 1,
        years=time.clip(max=2),
    )
    Z[rng.random(Z.shape) < 0.01] = np.nan
    marginal = gamma + np.pad([0.6 * gamma[5], 0.6 * gamma[4]], (4, L - 6))
    gwas = pd.DataFrame(
        {"rsid": NAMES, "chr": np.arange(L) // 2 + 1, "pos": 5_000_000 + np.arange(L) * 1000}
    )
    gwas = gwas.assign(
        effect_allele=PAIRS[:, 0], other_allele=PAIRS[:, 1], eaf=np.nanmean(Z, axis=0) / 2
    )
    return Z, people, gwas.assign(beta=marginal + rng.normal(0, 0.005, L), se=0.005)


def recoded(gwas, swapped, flipped):
    """The same effects: of the other allele if `swapped`, and on the other strand if `flipped`."""
    table = gwas.copy()
    alleles = ["effect_allele", "other_allele"]
    table.loc[swapped, alleles] = table.loc[swapped, alleles[::-1]].to_numpy()
    table.loc[swapped, "beta"] *= -1
    table.loc[swapped, "eaf"] = 1 - table.eaf[swapped]
    table.loc[flipped, alleles] = table.loc[flipped, alleles].map(
        lambda a: a.translate(OTHER_STRAND)
    )
    return table


def write(folder, Z, people, gwas, coding=None, **analysis):
    """Gives the config. With a seed for `coding`, the genotypes and the GWAS are each recoded."""
    folder.mkdir(parents=True, exist_ok=True)
    typed = index = gwas
    if coding is not None:
        swaps, flips = np.random.default_rng(coding).random((2, 2, len(gwas))) < 0.5
        typed, index = (recoded(gwas, *pair) for pair in zip(swaps, flips, strict=True))
        Z = np.where(swaps[0], 2 - Z, Z)
    columns = {
        "fid": people.IID,
        "iid": people.IID,
        "sid": typed.rsid,
        "chromosome": typed.chr.astype(str),
    }
    columns |= {
        "bp_position": typed.pos,
        "allele_1": typed.effect_allele,
        "allele_2": typed.other_allele,
    }
    to_bed(folder / "cohort.bed", Z, columns)
    people.to_csv(folder / "people.tsv", sep="\t", index=False)
    index.to_csv(folder / "gwas.tsv", sep="\t", index=False)
    shared = {"exposure": "d", "index_variants": "gwas.tsv", "covariates": ["age"], **analysis}
    shared.setdefault("methods", ["tsls", "allele_score", "guided_mixture", "team_mixture"])
    outcomes = {
        "y": {},
        "sick": {"outcome_type": "binary"},
        "died": {"outcome_type": "survival", "time": "years"},
    }
    analyses = {name: shared | {"outcome": name, **model} for name, model in outcomes.items()}
    config = {
        "genotypes": "cohort",
        "phenotypes": "people.tsv",
        "studies": False,
        "synthetic": True,
    }
    return config | {"variables": {"d": {"unit": "mg/dL"}}, "analyses": analyses}
