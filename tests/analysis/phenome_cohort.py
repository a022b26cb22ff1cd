"""A synthetic cohort whose outcomes differ in type, in people and so in instruments."""

import numpy as np
import pandas as pd
from bed_reader import to_bed

GOOD = [
    "plain",
    "gappy",
    "ranked",
    "early",
    "twins",
    "elsewhere",
    "yes_no",
    "case",
    "died",
    "coded",
]
BAD = {
    "wordy": "unreadable",
    "flat": "unusable_outcome",
    "rare": "too_few_people",
    "colour": "no_sample",
    "absent": "no_column",
    "nobody": "no_events",
    "by_sex": "separated",
}
VARIABLES = {
    "ranked": {"transform": "inverse_normal"},
    "d": {"transform": "standardize"},
    "case": {"outcome_type": "binary"},
    "died": {"outcome_type": "survival", "time": "exit", "entry": "start"},
    "nobody": {"outcome_type": "binary"},
    "by_sex": {"outcome_type": "binary"},
}


def write_phenome(folder, n=700, L=9):
    """Returns the config, with no `outcome`. Files list the people in orders of their own."""
    rng, row = np.random.default_rng(0), np.arange(n)
    ids = np.array([f"person{k:05}" for k in rng.permutation(n)])
    Z = rng.binomial(2, rng.uniform(0.25, 0.7, L), (n, L)).astype(float)
    early, twins, age = row < n // 2, row % 3 > 0, rng.normal(55, 8, n)
    Z[early, 0] = 0  # monomorphic for `early`
    Z[twins, 2] = Z[twins, 1]  # pruned for `twins`
    Z[twins, 3] = row[twins] % 2  # and explained by sex
    u, noise = rng.normal(size=n), lambda: rng.normal(size=n)
    d = 0.45 * Z.sum(axis=1) + u + 0.02 * age
    risk = 0.5 * (d - d.mean()) + 0.3 * u
    Z[early & (rng.random(n) < 0.15), 4] = np.nan  # too poorly called for `early`
    Z[rng.random(n) < 0.03, 5] = np.nan
    names = [f"rs{j + 1}" for j in range(L)]
    bim = {"sid": names, "chromosome": ["1"] * L, "bp_position": list(range(1, L + 1))}
    alleles = {"allele_1": ["A"] * L, "allele_2": ["G"] * L}
    to_bed(folder / "cohort.bed", Z, {"fid": ids, "iid": ids, **bim, **alleles})
    # With no effect allele the minor one is counted, so some variants are turned round.
    (folder / "variants.tsv").write_text("\n".join(["rsid", *names]) + "\n")

    def some(values, share):
        return np.where(rng.random(n) < share, values, np.nan)

    start, wait = rng.uniform(0, 1, n), rng.exponential(np.exp(-risk))
    columns = {"IID": ids, "d": some(d, 0.97), "age": some(age, 0.98), "sex": row % 2}
    columns |= {"family": row // 3, "site": row % 7, "start": start}
    columns |= {
        "plain": d + u + noise(),
        "gappy": some(u + noise(), 0.7),
        "ranked": some(np.exp(0.3 * d + noise()), 0.8),
        "early": np.where(early, -d + noise(), np.nan),
        "twins": np.where(twins, d + noise(), np.nan),
        "yes_no": np.where(risk + noise() > 0, "yes", "no"),
        "case": some(risk + rng.logistic(size=n) > 0, 0.9),
        "died": some(wait < 1, 0.9),
        "exit": some(start + np.minimum(wait, 1), 0.95),
        "coded": np.where(row % 20 == 0, -999, 50 + noise()),
        "wordy": np.where(row == 5, "<0.123", noise().round(3).astype(str)),
        "flat": np.full(n, 3.5),
        "rare": np.where(row < 7, noise(), np.nan),
        "colour": rng.choice(["red", "green", "blue"], n),
        "nobody": np.zeros(n),
        "by_sex": row % 2,
    }
    pd.DataFrame(columns).sample(frac=1, random_state=1).to_csv(folder / "people.csv", index=False)
    more = pd.DataFrame({"IID": ids, "elsewhere": 0.5 * d + noise()})
    more.sample(frac=0.8, random_state=2).to_csv(folder / "more.csv", index=False)
    pairs = {"IID1": ids[:300], "IID2": ids[1:301], "KINSHIP": rng.choice([0.01, 0.25], 300)}
    pd.DataFrame(pairs).to_csv(folder / "pairs.kin0", sep="\t", index=False)
    analysis = {"exposure": "d", "index_variants": "variants.tsv"}
    return {
        "genotypes": "cohort",
        "phenotypes": ["people.csv", "more.csv"],
        "variables": VARIABLES,
        "studies": False,
        "analyses": {"a": analysis | {"covariates": ["age", "age^2", "sex", "age:sex"]}},
    }
