"""Diagnoses against a slow plain version, and the lists of codes that are refused."""

import math
import random
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from teamiv.cohort.stages import read_phenotypes
from teamiv.config.code_lists import code_range, plain_code
from teamiv.config.load import validate
from teamiv.errors import InputError
from teamiv.io.code_columns import codes_in
from teamiv.io.tables import table

CODES = [f"{head}{tail}" for head in ("I20", "I21", "I23", "I24", "J21") for tail in ("", "0", "1")]
LISTS = {
    "I21": ["I21", "I210", "I211"],
    "i24.1": ["I241"],
    "I21..I23": ["I21", "I210", "I211", "I23", "I230", "I231"],
    "I20.1..I21.0": ["I201", "I210"],
    "I20.1..I23.0": ["I201", "I21", "I210", "I211", "I230"],
    "I24..J21": ["I24", "I240", "I241", "J21", "J210", "J211"],
}
"""Entries of `codes`, and the codes that each matches."""
LAST = date(2010, 1, 25)


def plain_version(records, wanted, start, death):
    """One person's case, prevalent case and years."""
    end = min(death or LAST, LAST)
    days = [day for code, day in records if code in wanted]
    seen = sorted(day for day in days if day and day <= end)
    if not seen and None in days:
        return math.nan, math.nan, math.nan
    if start is None:
        return bool(seen), math.nan, math.nan
    if seen and seen[0] <= start:
        return 1, 1, math.nan
    return bool(seen), 0, ((seen[0] if seen else end) - start).days / 365.25


@pytest.mark.parametrize("seed", range(6))
def test_every_layout_agrees_with_a_plain_version(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(table, "_BATCH_CELLS", 200)
    rng = random.Random(seed)

    def day(unknown):  # within a month, so that many fall on the same day
        return None if rng.random() < unknown else date(2010, 1, 1) + timedelta(rng.randrange(30))

    entries = rng.sample(list(LISTS), 2)
    wanted = {code for entry in entries for code in LISTS[entry]}
    rows, long, expected = [], [], []
    for person in range(300):
        records = [(rng.choice(CODES), day(0.1)) for _ in range(rng.choice([0, 1, 2, 3, 12]))]
        start, death = day(0.05), day(0.6)
        expected.append(plain_version(records, wanted, start, death))
        cells = [
            (
                rng.choice([code, f"{code[:3].lower()}.{code[3:]}"]),
                when or rng.choice(["", "1901-01-01"]),
            )
            for code, when in records
        ]
        long += [(f"p{person}", *cell) for cell in cells]
        row = {"id": f"p{person}", "start": start, "death": death, "x": person}
        for k, (code, when) in enumerate(cells):
            row |= {f"code{k + 1}": code, f"date{k + 1}": when}
        rows.append(row | {"listed": "|".join(code for code, _ in cells)})
    rng.shuffle(long)
    pd.DataFrame(rows).to_csv(tmp_path / "people.csv", index=False)
    pd.DataFrame(long, columns=["id", "icd", "day"]).to_csv(tmp_path / "long.csv", index=False)
    sources = {
        "long": {"file": str(tmp_path / "long.csv"), "code": "icd", "date": "day"},
        "wide": {"code": "code*", "date": "date*"},
        "lists": {"code": "listed", "date": "date*"},
    }
    follow_up = {"start": "start", "end": ["death", LAST]}
    variables = {n: {"diagnoses": s | {"codes": entries}} | follow_up for n, s in sources.items()}
    names = [name + ending for name in sources for ending in ("", "_prevalent", "_years")]
    analysis = {"exposure": "x", "outcome": "start_known", "score": "id_", "describe": names}
    variables |= {"start_known": {"formula": "missing(start)"}, "id_": {"formula": "x"}}
    keys = {"phenotypes": str(tmp_path / "people.csv"), "variables": variables}
    config = validate(keys | {"analyses": {"a": analysis}}, "config")
    [file] = read_phenotypes(config.sample_settings("a")).result
    found = np.column_stack([file.variables[name].values for name in names])
    np.testing.assert_allclose(found, np.tile(np.array(expected, float), 3), rtol=1e-12)
    assert 0.1 < np.nanmean(found[:, 0]) < 0.9


@pytest.mark.parametrize(
    ("cell", "codes"),
    [
        ("I21.4||I25.2", ["I21.4", "", "I25.2"]),
        ("I214 I252", ["I214", "I252"]),
        ("410,NA,412", ["410", "", "412"]),
        ("410,1", ["410.1"]),
        ('c("I21", NA, "I25")', ["I21", "", "I25"]),
        ("[]", [""]),
        ("asthma; heart attack", ["asthma", "heart attack"]),
        ("I25.9 Heart disease, unspecified", ["I25.9 Heart disease, unspecified"]),
    ],
)
def test_the_codes_in_a_cell(cell, codes):
    assert list(codes_in(cell)) == codes


def test_a_range_holds_no_word_and_no_shorter_code():
    held = [
        c
        for c in ("cancer", "C", "D48.9", "D49", "c00")
        if code_range("C00..D48").holds(plain_code(c))
    ]
    assert held == ["D48.9", "c00"]
    assert code_range("G30..").holds("G301")  # Read codes are padded with dots


SOURCE = {"code": "icd", "date": "day", "codes": ["I21"]}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"diagnoses": [SOURCE | {"codes": "I21-I23"}]}, "write it with two dots"),
        ({"diagnoses": [SOURCE | {"codes": "I21..23"}]}, "must run upward between whole codes"),
        ({"diagnoses": [SOURCE | {"codes": "I21, I22"}]}, "holds several codes"),
        ({"diagnoses": [SOURCE | {"codes": "I21*"}]}, "needs no wildcard"),
        ({"diagnoses": [SOURCE | {"codes": None}]}, "`variables.mi.diagnoses.0`: `code` names"),
        ({"diagnoses": [SOURCE | {"dates": "d"}]}, "(did you mean 'date'?)"),
        ({"diagnoses": [SOURCE | {"start": "d"}]}, "it is indented too far"),
        ({"diagnoses": SOURCE, "end": "31/10/2022"}, "as in 2022-10-31"),
        ({"diagnoses": SOURCE, "formula": "x"}, "keep one"),
        ({"start": "d"}, "need `diagnoses`"),
        ({"diagnoses": SOURCE, "start": "d", "outcome_type": "survival"}, "with `start` and `end`"),
    ],
)
def test_faulty_definitions(entry, message):
    analyses = {"a": {"exposure": "x", "outcome": "mi", "score": "s"}}
    with pytest.raises(InputError) as caught:
        validate({"phenotypes": "p", "variables": {"mi": entry}, "analyses": analyses}, "config")
    assert message in str(caught.value)
