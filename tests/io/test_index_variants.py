"""The columns of GWAS programs and catalogs, and their traps."""

import math

import pytest

from teamiv.cohort.variants.extraction import index_of as read_index
from teamiv.config import SampleSettings
from teamiv.errors import InputError


def index_of(path, **changes):
    keys = {"exposure": "x", "outcome": "y", "index_variants": str(path), "p_threshold": 1}
    return read_index(SampleSettings(**keys | changes))


def fields(v):
    numbers = (None if math.isnan(x) else pytest.approx(x) for x in (v.eaf, v.beta, v.log10p))
    return (v.id, v.chromosome, v.position, v.effect_allele, v.other_allele, *numbers)


LAYOUTS = {
    "metal": (
        "MarkerName Allele1 Allele2 Freq1 FreqSE Effect StdErr P-value Direction\n"
        "rs1 t c 0.3 0.01 -0.2 0.1 1e-09 +-?",
        ("rs1", "", 0, "T", "C", 0.3, -0.2, 9),
    ),
    "plink2": (
        "#CHROM POS ID REF ALT A1 A1_FREQ TEST BETA P\n"
        "23 50 rs1 A G A 0.3 ADD 0.2 1e-9\n23 50 rs1 A G A 0.3 AGE 5 1e-90",
        ("rs1", "X", 50, "A", "G", 0.3, 0.2, 9),
    ),
    "plink2_logistic": (
        "#CHROM POS ID REF ALT PROVISIONAL_REF? A1 OMITTED TEST OR LOG(OR)_SE NEG_LOG10_P\n"
        "1 50 . A G Y G A ADD 2 0.1 400",
        ("", "1", 50, "G", "A", None, math.log(2), 400),
    ),
    "saige": (
        "CHR POS MarkerID Allele1 Allele2 AF_Allele2 BETA p.value\nchr2 50 rs1 A G 0.3 0.2 1e-9",
        ("rs1", "2", 50, "G", "A", 0.3, 0.2, 9),
    ),
    "twosamplemr_exposure": (
        "SNP effect_allele.exposure other_allele.exposure eaf.exposure beta.exposure "
        "pval.exposure\nrs1 T C 0.3 0.2 1e-9",
        ("rs1", "", 0, "T", "C", 0.3, 0.2, 9),
    ),
    "gwas_ssf": (
        "chromosome base_pair_location effect_allele other_allele beta effect_allele_frequency "
        "neg_log_10_p_value rsid\n1 1,000,000 T C 0.2 #NA 9 rs1",
        ("rs1", "1", 10**6, "T", "C", None, 0.2, 9),
    ),
    "position_in_a_second_id": (
        "MarkerName rsID EA NEA P\n5:123:A:G rs1 A G 1e-9",
        ("rs1", "5", 123, "A", "G", None, None, 9),
    ),
    "bolt_without_bp": (
        "SNP CHR GENPOS ALLELE1 ALLELE0 P_LINREG P_BOLT_LMM_INF\nrs1 1 0.4 T C 0.1 1e-9",
        ("rs1", "", 0, "T", "C", None, None, 9),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    text, expected = LAYOUTS[layout]
    (tmp_path / "gwas").write_text(text)
    assert [fields(v) for v in index_of(tmp_path / "gwas").variants] == [expected]


def test_variant_columns_win_over_recognised_names(tmp_path):
    (tmp_path / "gwas").write_text("lead,A1,A2,P,score\nrs1,T,C,0.5,9")
    columns = {"variant": "lead", "effect_allele": "a2", "other_allele": "A1", "log10p": "score"}
    variant = index_of(tmp_path / "gwas", variant_columns=columns).variants[0]
    assert fields(variant) == ("rs1", "", 0, "C", "T", None, None, 9)
    with pytest.raises(InputError, match="did you mean 'lead'"):
        index_of(tmp_path / "gwas", variant_columns={"variant": "laed"})


@pytest.mark.parametrize(
    ("column", "value"), [("p", "7.3"), ("p", "small"), ("eaf", "31"), ("pos", "12.5")]
)
def test_impossible_values(cohort, column, value):
    cohort.index.loc[1, column] = value
    assert f"index.tsv, line 3, column {column!r}: {value!r} is not" in cohort.refusal()


def test_an_empty_p_column_is_no_p_column(cohort):
    cohort.index["p"] = "NA"
    result = cohort.run()
    assert result.record["n_instruments"] == 6
    assert "all missing" in result.notes
