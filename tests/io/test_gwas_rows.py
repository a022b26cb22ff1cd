"""Rows of GWAS files that are no plain results: headers, missing values and other traits."""

import math

import pytest

from teamiv.errors import InputError
from teamiv.io.notes import gathering_notes
from teamiv.wording import as_line
from tests.cohort.builder import assert_same
from tests.io.test_index_variants import index_of


def read(tmp_path, text, **changes):
    """The variants, and the warnings."""
    (tmp_path / "gwas.txt").write_text(text)
    with gathering_notes(log=False) as notes:
        variants = index_of(tmp_path / "gwas.txt", p_threshold=5e-8, **changes).variants
    return variants, [as_line(note) for note in notes if note.is_warning]


@pytest.mark.parametrize(
    "part",
    [
        "SNP A1 P\n{} A 1e-9\n",
        "#CHROM\tPOS\tID\tTEST\tP\n1\t5\t{}\tADD\t1e-9\n",
        '\ufeff"","SNP","P"\r\n"1","{}",1e-9\r\n',
        "rsid\n{}\n",
        "SNP A1 P part{0}\n{0} A 1e-9 part{0}\n",
        "##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s\n"
        "1 5 {} A G . . . LP 9\n",
    ],
)
def test_files_joined_with_cat(tmp_path, part):
    variants, _ = read(tmp_path, "".join(map(part.format, ("rs1", "rs2", "rs3"))))
    assert [(v.id, v.reason) for v in variants] == [("rs1", ""), ("rs2", ""), ("rs3", "")]


@pytest.mark.parametrize("second", ["SNP A2 A1 BETA", "SNP A1 A2 OR"])
def test_a_second_header_that_differs(tmp_path, second):
    with pytest.raises(InputError, match="line 3: a second header"):
        read(tmp_path, f"SNP A1 A2 BETA\nrs1 A G 0.1\n{second}\nrs2 C T 1.1\n")


@pytest.mark.parametrize("code", ["-9", "-1", "-9.000", "-999"])
@pytest.mark.parametrize(("p", "small"), [("P", "1e-9"), ("LOG10P", "9")])
def test_codes_for_a_missing_value(tmp_path, code, p, small):
    rows = [
        f"SNP CHR POS EA OA EAF BETA SE {p}",
        f"rs1 1 5 A G 0.2 0.1 0.02 {code}",
        f"rs2 {code} {code} A {code} {code} {code} {code} {small}",
        f"rs3 1 7 A G 0.2 {code} 0.02 {small}",
        f"rs4 1 8 A G 0.2 0.12 0.02 {small}",
    ]
    variants, _ = read(tmp_path, "\n".join(rows))
    assert [v.reason for v in variants] == ["no_p_value", "", "", ""]
    second = variants[1]
    assert (second.chromosome, second.position, second.other_allele) == ("", 0, "")
    assert all(map(math.isnan, (second.eaf, second.se, second.weight, variants[2].weight)))
    assert variants[3].weight == 0.12


def test_values_that_only_look_like_codes(tmp_path):
    variants, _ = read(tmp_path, "SNP EA BETA SE LOG10P\nrs1 A -1 0.164 -9\nrs2 A 0.1 0.01 -22.8")
    assert (variants[0].weight, variants[0].log10p) == (-1, 9)
    variants, _ = read(tmp_path, "SNP EA Z P\nrs1 A -9 2.3e-19\nrs2 A -9 1e-9\nrs3 A 7 2.6e-12")
    assert [v.z for v in variants] == pytest.approx([-9, math.nan, 7], nan_ok=True)


def test_a_code_among_odds_ratios_costs_only_its_own_weight(tmp_path):
    variants, _ = read(tmp_path, "SNP EA OR P\nrs1 A -9 1e-9\nrs2 A 2 1e-9")
    assert [v.weight for v in variants] == pytest.approx([math.nan, math.log(2)], nan_ok=True)


def test_codes_do_not_hide_an_unnamed_column_of_p_values(tmp_path):
    with pytest.raises(InputError, match="may hold p-values"):
        read(tmp_path, "SNP signif\nrs1 -9\nrs2 1e-9\nrs3 0.4")


@pytest.mark.parametrize("column", ["Trait", "Phenotype", "trait_name", "Associated trait(s)"])
def test_several_traits(tmp_path, column):
    text = f"{column}\tSNP\tP\nBMI\trs1\t1e-9\nWHR\trs2\t1e-9\nWHR; bmi\trs3\t1e-9\nT2D\trs4\t0.5\n"
    _, [warning] = read(tmp_path, text)
    assert "BMI (1), WHR (1), WHR; bmi (1). Name those" in warning
    variants, warnings = read(tmp_path, text, index_traits="BMI")
    assert [v.reason for v in variants] == ["", "other_trait", "", "above_p_threshold"]
    assert not warnings
    assert not read(tmp_path, text.replace("WHR; ", "").replace("WHR", "BMI"))[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Trait,SNP\nLDL,rs1\n", "has the trait BMI; correct `index_traits`: the traits are LDL"),
        ("Trait,SNP\nBMI,rs1\n,rs2\n", "line 3: the trait is empty"),
        ("What,SNP\nBMI,rs1\n", "no column of traits"),
    ],
)
def test_traits_that_cannot_be_chosen(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, index_traits="BMI")


def test_the_chosen_trait_keeps_its_own_effects(cohort, clean):
    other = cohort.index.assign(group="HDL", beta=-0.5, p=1e-99)
    cohort.index = cohort.index.assign(group="LDL")
    for i in range(3):
        cohort.index.loc[i - 3] = other.loc[i]
    cohort.index = cohort.index.sort_index()
    result = cohort.run(index_traits="LDL", variant_columns={"trait": "group"})
    assert_same(result.sample, clean)
    assert result.record["harmonization"].weight.tolist()[3:] == [0.1] * 6
