"""Dates as text and as stored types, and workbooks whose formulas have no value."""

import random
import re
import zipfile
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from teamiv.errors import InputError
from teamiv.io.dates import NO_DATE, DateError, holds_dates, to_days
from teamiv.io.tables.opening import open_table
from tests.io.test_typed_tables import R_FILES, columns

SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y%m%d.0", "%Y%m%d235959", "%Y-%b-%d"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d. %m. %Y", "%m-%d-%Y"),
    *("%d%b%Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y", "%A, %b. %d, %Y"),
    *("%Y-%m-%d 23:59:59.999", "%Y-%m-%dT00:30:00+02:00", "%Y-%m-%d 10:00:00 UTC"),
    *("%m/%d/%Y 1:05 PM", "%d%b%Y:10:30:00", "%d/%m/%Y, 10:30"),
]


def random_days(seed):
    return np.random.default_rng(seed).integers(-20_000, 20_000, 60).tolist()


def written(day, spelling):
    return (date(1970, 1, 1) + timedelta(day)).strftime(spelling)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling(spelling):
    texts = [written(day, spelling) for day in random_days(0)]
    assert holds_dates(texts)
    for case in (str.upper, str.lower):
        assert to_days(list(map(case, texts))).tolist() == random_days(0)


def test_stand_ins_and_codes_are_no_dates():
    texts = ["1900-01-01", "01/01/1901", "02feb1902", "19030303", "2037-07-07 00:00:00"]
    texts += ["9999-12-31", "1800-01-01", "0000-00-00", "99/99/9999", "9999999", "-1", "0"]
    assert set(to_days(texts)) == {NO_DATE}
    assert (
        to_days(["1903-03-03"], real=["1903-03-03"]) == (date(1903, 3, 3) - date(1970, 1, 1)).days
    )


@pytest.mark.parametrize(
    ("texts", "position", "cause"),
    [
        (["03/03/2008", "07/01/2008"], 1, "set `date_order: dmy` or `date_order: mdy`"),
        (["31/12/9999", "07/01/2008"], 1, "may have the day or the month first"),
        (["13/01/2008", "01/13/2008", "14/01/2008"], 1, "has the month first, and other"),
        (["13/01/2008", "2008-02-01", "2008-05-03", "2009-01-12"], 1, "seems to have swapped"),
        (["15-May-47"], 0, "year of two digits"),
        (["2008-01-07", "2007-02-29"], 1, "no day of the calendar"),
        (["39454"], 0, "is not a date"),
        (["2008-01"], 0, "is not a date"),
    ],
)
def test_what_is_refused(texts, position, cause):
    with pytest.raises(DateError, match=re.escape(cause)) as caught:
        to_days(texts)
    assert caught.value.position == position


def test_the_order_of_the_config_holds():
    assert [to_days(["02/01/1970"], order)[0] for order in ("dmy", "mdy")] == [1, 31]
    with pytest.raises(DateError, match="with `date_order: mdy`"):
        to_days(["13/01/1970"], "mdy")


def test_fuzzed_dates_give_days_or_clear_errors():
    rng, read = random.Random(0), 0
    for day in random_days(1) * 200:
        letters = list(written(day, rng.choice(SPELLINGS)))
        for _ in range(rng.randrange(1, 4)):
            at = rng.randrange(len(letters))
            letters[at] = rng.choice(["", letters[at] * 50, *"0139-/.:, Tmy+٣²İ\n"])
        holds_dates([text := "".join(letters)])
        try:
            [found] = to_days([text], rng.choice([None, "dmy", "mdy"]))
        except DateError as error:
            assert "; " in str(error)
        else:
            assert found == NO_DATE or written(int(found), "%Y") in text
            read += 1
    assert read > 500


@pytest.mark.parametrize(
    ("write", "display", "day"),
    [
        (pyreadstat.write_dta, "%td", 17538),
        (pyreadstat.write_dta, "%tdDD/NN/CCYY", 17538),
        (pyreadstat.write_dta, "%tc", 17538 * 86_400_000),
        (pyreadstat.write_xport, "DDMMYY10.", 17538),
        (pyreadstat.write_xport, "DATETIME20.", 17538 * 86_400),
        (pyreadstat.write_sav, "EDATE10", (date(2008, 1, 7) - date(1582, 10, 14)).days * 86_400),
    ],
)
def test_a_code_among_stored_dates_is_no_damage(tmp_path, write, display, day):
    table = pd.DataFrame({"seen": [day, 9999999, np.nan], "id": ["a", "b", "c"]})
    write(table, str(tmp_path / "t"), variable_format={"seen": display})
    assert columns(tmp_path / "t")["seen"] == ["2008-01-07", "9999999", ""]


def test_the_dates_of_r():
    found = columns(R_FILES / "dates.rds")
    assert found["zoned"] == found["local"] == ["2008-07-01", "2008-01-07", "", "1947-05-15"]
    assert found["coded"] == ["2008-07-01", "9999999", "", "1947-05-15 12:00:00"]
    assert found["clinic"] == ["10", "2", "2", "1"]
    table = open_table(R_FILES / "dates.rds", [])
    assert [table.labels(at).categorical for at in (0, 4)] == [False, True]


def test_the_dates_of_parquet(tmp_path):
    zoned = pd.to_datetime(["2008-01-07", None]).tz_localize("Asia/Tokyo")
    coded = pa.array([13885, 9999999], pa.int32()).cast(pa.date32())
    parquet.write_table(pa.table({"zoned": zoned, "coded": coded}), tmp_path / "t")
    found = columns(tmp_path / "t")
    assert to_days(found["zoned"][:1]).tolist() == [13885]
    assert to_days(found["coded"]).tolist() == [13885, NO_DATE]


def workbook(path, stored=None, calculated=False):
    """`stored` is what follows the reference of the formula's cell."""
    book = openpyxl.Workbook()
    for row in (["IID", "a", "twice"], ["p1", 1, 2], ["p2", 3, "=B3*2"]):
        book.active.append(row)
    book.calculation.fullCalcOnLoad = not calculated
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            cell = f'<c r="C3"{stored}</c>' if stored else r"\g<0>"
            archive.writestr(name, re.sub(r'<c r="C3".*?</c>', cell, text))
    return open_table(path, ["IID"])


@pytest.mark.parametrize("stored", [None, "><f>B3*2</f>", "><f>B3*2</f><v>0</v>"])
def test_a_formula_with_no_stored_value_is_no_missing_cell(tmp_path, stored):
    table = workbook(tmp_path / "t.xlsx", stored)
    assert list(table.batches([1])) == [([2, 3], [["1", "3"]])]
    with pytest.raises(InputError, match="row 3, column 'twice': a formula whose value"):
        list(table.batches([0, 2]))


@pytest.mark.parametrize(
    ("stored", "cell"),
    [("><f>B3*2</f><v>6</v>", "6"), ("><f>0</f><v>0</v>", "0"), (' t="str"><f>""</f><v></v>', "")],
)
def test_a_calculated_formula_gives_its_value(tmp_path, stored, cell):
    table = workbook(tmp_path / "t.xlsx", stored, calculated=True)
    assert list(table.batches([2])) == [([2, 3], [["2", cell]])]
