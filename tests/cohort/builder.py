"""Small random cohorts written as real files, and a run of the four steps on them."""

import shutil
import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from teamiv.cohort import stages
from teamiv.cohort.sample import Sample
from teamiv.config import SampleSettings
from teamiv.errors import InputError
from teamiv.wording import as_line

PAIRS = [("A", "G"), ("C", "T"), ("G", "T"), ("C", "A"), ("T", "C"), ("G", "A")]


@dataclass
class Result:
    raw: Sample
    record: dict

    @cached_property
    def sample(self):
        return self.raw.residualized()

    @property
    def notes(self):
        return "\n".join(map(as_line, self.record["findings"]))

    @property
    def warnings(self):
        return [as_line(note) for note in self.record["findings"] if note.is_warning]

    @property
    def flow(self):
        table = self.record["sample_flow"]
        return dict(zip(table.step, table.removed, strict=True))

    def row(self, position):
        return self.record["harmonization"].iloc[position]


def run(settings):
    formed = stages.all_stages(settings)
    return Result(formed.sample, formed.record)


def assert_same(first, second):
    assert first.variants.tolist() == second.variants.tolist()
    for name in ("y", "d", "Z", "dosages"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=0, atol=1e-10)


def beyond(values, *columns):
    """What least squares on an intercept and `columns` leaves of `values`."""
    values = np.asarray(values, float)
    design = np.column_stack([np.ones(len(values)), *columns]).astype(float)
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def plink(*arguments, program="plink2"):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    command = [program, "--threads", "1", "--memory", "640", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)


def write_rows(path, rows, separator="\t"):
    text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
    Path(path).write_text(text, encoding="utf-8")
    return str(path)


def write_bed(prefix, people, sites, calls):
    """`calls` are variants by people and count the .bim's column 5; written without a library."""
    write_rows(f"{prefix}.fam", [(fid, iid, 0, 0, 0, -9) for fid, iid in people], " ")
    write_rows(f"{prefix}.bim", [(c, name, 0, pos, a, b) for c, name, pos, a, b in sites])
    bits = np.select([calls == 2, calls == 1, calls == 0], [0, 2, 3], 1)
    bits = np.pad(bits, ((0, 0), (0, -len(people) % 4))).reshape(len(sites), -1, 4)
    packed = (bits << [0, 2, 4, 6]).sum(axis=2).astype(np.uint8)
    Path(f"{prefix}.bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    return str(prefix)


def write_raw(prefix, people, sites, calls):
    header = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE", *(f"{s[1]}_{s[3]}" for s in sites)]
    rows = [
        [*ids, 0, 0, 0, -9, *("NA" if np.isnan(call) else f"{call:g}" for call in own)]
        for ids, own in zip(people, calls.T, strict=True)
    ]
    return write_rows(f"{prefix}.raw", [header, *rows], " ")


class Cohort:
    """Edit the attributes, then `run`. People are in the order of their IDs."""

    def __init__(self, directory, seed=0, n=80, variants=6):
        self.directory = Path(directory)
        self.directory.mkdir(parents=True, exist_ok=True)
        self.rng = rng = np.random.default_rng(seed)
        self.people = [(f"FAM{i // 2:04}", f"PER{i:04}") for i in range(n)]
        self.sites = [
            [1 + j % 2, f"rs{j + 1}", 1000 * (j + 1), *PAIRS[j % 6]] for j in range(variants)
        ]
        self.calls = rng.binomial(2, 0.3, (variants, n)).astype(float)
        exposure = (0.3 * self.calls.sum(axis=0) + rng.normal(size=n)).round(4)
        self.table = pd.DataFrame(
            {
                "FID": [fid for fid, _ in self.people],
                "IID": [iid for _, iid in self.people],
                "ldl": exposure,
                "imt": (0.5 * exposure + rng.normal(size=n)).round(4),
                "age": rng.integers(40, 80, n),
                "site": rng.choice(["Zürich", "São Paulo", "Oslo"], n),
            }
        ).astype(object)
        self.index = pd.DataFrame(
            [(name, c, pos, a, b, 0.3, 0.1, 1e-20 * pos) for c, name, pos, a, b in self.sites],
            columns=["rsid", "chr", "pos", "effect_allele", "other_allele", "eaf", "beta", "p"],
        ).astype(object)

    def unrelated(self):
        """Give everyone a family of their own."""
        self.people = [(iid, iid) for _, iid in self.people]
        self.table["FID"] = self.table.IID
        return self

    def path(self, name):
        return self.directory / name

    def save(self, name, table):
        table.to_csv(self.path(name), sep="\t", index=False, na_rep="NA")
        return str(self.path(name))

    def settings(self, **changes):
        """Write the files that `changes` do not name."""
        keys = {"exposure": "ldl", "outcome": "imt", "covariates": ["age", "site"], **changes}
        if "genotypes" not in keys:
            keys["genotypes"] = write_bed(self.path("geno"), self.people, self.sites, self.calls)
        if "phenotypes" not in keys:
            keys["phenotypes"] = self.save("pheno.tsv", self.table)
        if "index_variants" not in keys:
            keys["index_variants"] = self.save("index.tsv", self.index)
        return SampleSettings(**keys)

    def run(self, **changes):
        return run(self.settings(**changes))

    def refusal(self, **changes):
        """The message that stops the run, which must be short and hold no ID."""
        with pytest.raises(InputError) as caught:
            self.run(**changes)
        message = str(caught.value).replace(str(self.directory), "")
        assert "PER0" not in message
        assert "FAM0" not in message
        assert len(message) < 450 * len(caught.value.problems)
        return message
