"""The simulated biobank extract of tests/data/records, to be edited and read."""

import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from teamiv.config.load import read_text_values, validate
from teamiv.errors import InputError
from tests.cohort.builder import run

DATA = Path(__file__).parents[1] / "data" / "records"
MI = ["I21..I23", "I24.1", "I25.2"]


def as_text(name):
    separator = "," if name.endswith(".csv") else "\t"
    return pd.read_csv(DATA / name, sep=separator, dtype=str, keep_default_na=False).astype(object)


class Extract:
    """Edit `keys` and the tables, then `run`. `right` holds each person's true values."""

    def __init__(self, folder):
        self.folder = Path(shutil.copytree(DATA, folder / "extract"))
        self.keys = read_text_values(DATA / "config.yaml")
        self.variables, self.analyses = self.keys["variables"], self.keys["analyses"]
        self.people, self.hospital = as_text("extract.csv"), as_text("hospital.tsv")
        self.right = pd.read_csv(DATA / "right.tsv", sep="\t")

    @property
    def date_columns(self):
        return self.people.filter(regex="^(born|53-|40000-|191-|41280-)").columns

    def save(self):
        self.people.to_csv(self.folder / "extract.csv", index=False)
        self.hospital.to_csv(self.folder / "hospital.tsv", sep="\t", index=False)
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.keys), "utf-8")

    def config(self):
        self.save()
        return validate(self.keys, "config")

    def run(self, name="incident", **changes):
        self.analyses[name] |= changes
        with chdir(self.folder):
            return run(self.config().sample_settings(name))

    def run_right(self, name="incident", **changes):
        """The same analysis of the true values."""
        keys = read_text_values(DATA / "right.yaml")
        keys["analyses"][name] |= changes
        self.right.to_csv(self.folder / "right.tsv", sep="\t", index=False)
        with chdir(self.folder):
            return run(validate(keys, "right").sample_settings(name))

    def refusal(self, name="incident", **changes):
        with pytest.raises(InputError) as caught:
            self.run(name, **changes)
        assert not any(eid in str(caught.value) for eid in self.people.eid)
        return str(caught.value)

    def controls(self, count):
        """The rows of some people who are analysed, and have no record and no end but the last."""
        well = (self.right.mi == 0) & self.right.ldl.notna()
        no_end = (self.people["40000-0.0"] == "") & (self.people["191-0.0"] == "")
        listed = (
            self.people.filter(like="41270").apply(lambda c: c.str.match("I2[1-5]")).any(axis=1)
        )
        return np.flatnonzero(well & no_end & ~listed)[:count]

    def add_records(self, rows, code, dates):
        more = pd.DataFrame({"eid": self.people.eid[rows], "diag_icd10": code, "epistart": dates})
        self.hospital = pd.concat([self.hospital, more])


def assert_same_sample(first, second):
    """The people, and all that an estimator sees of them."""
    a, b = first.raw, second.raw
    assert a.people.tolist() == b.people.tolist()
    assert first.record["events"] == second.record["events"]
    for name in ("outcome", "exposures", "covariates", "time", "entry", "clusters", "strata"):
        if getattr(b, name) is None:
            assert getattr(a, name) is None
        else:
            np.testing.assert_allclose(getattr(a, name), getattr(b, name), rtol=1e-8, atol=1e-8)
