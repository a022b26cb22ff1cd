"""The columns of GWAS programs and catalogs, and their traps."""

import math

import pysam
import pytest

from teamiv.cohort.variants.extraction import index_of as read_index
from teamiv.config import SampleSettings
from teamiv.errors import InputError, unmarked
from teamiv.io.notes import gathering_notes
from teamiv.wording import as_line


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
    "cojo": (
        "Chr SNP bp refA freq b se p bJ bJ_se pJ LD_r\n1 rs1 50 G 0.3 0.1 0.1 0.01 0.2 0.1 1e-9 0",
        ("rs1", "1", 50, "G", "", 0.3, 0.2, 9),
    ),
    "gemma": (
        "chr rs ps n_miss allele1 allele0 af beta se p_lrt\n1 rs1 50 0 A G 0.3 0.2 0.1 1e-9",
        ("rs1", "1", 50, "A", "G", 0.3, 0.2, 9),
    ),
    "finngen": (
        "#chrom pos ref alt rsids pval mlogp beta af_alt\n1 50 A G rs1,rs2 1e-9 9 0.2 0.3",
        ("rs1,rs2", "1", 50, "G", "A", 0.3, 0.2, 9),
    ),
    "regenie_no_split": (
        "CHROM GENPOS ID ALLELE0 ALLELE1 TEST BETA.Y1 LOG10P.Y1\n1 50 rs1 A G ADD 0.2 9",
        ("rs1", "1", 50, "G", "A", None, 0.2, 9),
    ),
    "gwama": (
        "rs_number reference_allele other_allele eaf beta p-value\nrs1 A G 0.3 0.2 1e-9",
        ("rs1", "", 0, "A", "G", 0.3, 0.2, 9),
    ),
    "through_r": (
        "SNP chr_hg19 pos_hg19 EA NEA P\nrs1 1 1e+05 TRUE C 1e-9",
        ("rs1", "1", 100_000, "T", "C", None, None, 9),
    ),
    "mitochondrial_25": (
        "chromosome base_pair_location p_value\n25 3010 1e-9",
        ("", "MT", 3010, "", "", None, None, 9),
    ),
    "pseudo_autosomal_25": (
        "CHR BP P\n25 300010 1e-9",
        ("", "X", 300_010, "", "", None, None, 9),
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


def test_a_faulty_cell_stays_out_of_logs(tmp_path):
    with pytest.raises(InputError, match=r"'73\.25'") as caught:
        index_of(written(tmp_path, "ID P\nPER0001 73.25"))
    assert "73.25" not in unmarked(caught.value.marked[0])


def test_a_dash_is_a_missing_number_but_an_allele(tmp_path):
    (variant,) = index_of(written(tmp_path, "SNP A1 A2 EAF beta P\nrs1 - AT - -- 1e-9")).variants
    assert fields(variant) == ("rs1", "", 0, "-", "AT", None, None, 9)


def test_an_empty_p_column_is_no_p_column(cohort):
    cohort.index["p"] = "NA"
    result = cohort.run()
    assert result.record["n_instruments"] == 6
    assert "all missing" in result.notes


def written(tmp_path, text, name="gwas"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def passing(path, **changes):
    with gathering_notes(log=False) as notes:
        index = index_of(path, **{"p_threshold": 5e-8} | changes)
    return [v.id for v in index.variants if not v.reason], "\n".join(map(as_line, notes))


@pytest.mark.parametrize(
    "name",
    [
        *(
            "P(R)",
            "p_lrt",
            "P.value.meta",
            "pval_EUR",
            "PvalueGC",
            "GC_P",
            "frequentist_add_pvalue",
        ),
        *("inv_var_meta_p", "Pr(>|t|)", "P-value_association", "mtag_pval", "P_SPA"),
    ],
)
def test_the_family_of_p_value_names(tmp_path, name):
    path = written(tmp_path, f"SNP {name} het_p p_arm\nrs1 1e-9 0.5 yes\nrs2 0.2 1e-9 no")
    assert passing(path)[0] == ["rs1"]


@pytest.mark.parametrize(
    "name",
    [
        "LOG10P.Y1",
        "neglog10_pval_meta",
        "minus_log10_pval",
        "LP",
        "nlog10P",
        "-log10(pval)",
        "logp_1",
    ],
)
def test_the_family_of_log_p_names(tmp_path, name):
    assert passing(written(tmp_path, f"SNP {name}\nrs1 9\nrs2 0.00000001"))[0] == ["rs1"]


def test_several_p_columns_are_a_question_only_if_they_disagree(tmp_path):
    text = "SNP ALT af_EUR beta_EUR pval_EUR af_AFR beta_AFR pval_AFR\n"
    text += "rs1 A 0.1 1 1e-9 0.2 2 1e-10\nrs2 A 0.1 1 0.3 0.2 2 {}"
    assert passing(written(tmp_path, text.format(0.4)))[0] == ["rs1"]
    path = written(tmp_path, text.format(1e-9))
    with pytest.raises(InputError, match=r"several columns.*pval_EUR, pval_AFR; choose"):
        passing(path)
    variant = index_of(path, variant_columns={"p": "pval_AFR"}).variants[1]
    assert (variant.eaf, variant.beta, variant.p) == (0.2, 2, 1e-9)


def test_a_plain_p_wins_and_the_others_are_named(tmp_path):
    ids, notes = passing(written(tmp_path, "SNP P P(R) Q\nrs1 1e-9 0.1 0.1\nrs2 0.1 1e-9 0.1"))
    assert ids == ["rs1"]
    assert "also has P(R)" in notes


def test_values_that_look_like_p_values_are_a_question(tmp_path):
    path = written(tmp_path, "SNP MAF signif\nrs1 1e-7 0.4\nrs2 0.2 3e-12")
    with pytest.raises(InputError, match=r": 'signif' may hold p-values"):
        passing(path)
    assert passing(path, p_threshold=1)[0] == ["rs1", "rs2"]
    assert passing(path, variant_columns={"p": "signif"})[0] == ["rs2"]


def test_statistics_without_p_values_get_a_warning_and_a_plain_list_does_not(tmp_path):
    assert "Warning: gwas has Z but no p" in passing(written(tmp_path, "SNP Z\nrs1 1.2"))[1]
    assert "Warning" not in passing(written(tmp_path, "SNP beta se MAF\nrs1 1.2 0.1 0.3"))[1]


VCF = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"


def test_gwas_vcf(tmp_path):
    rows = (
        "\tFORMAT\tbmi\n1\t5\t.\tA\tG\t.\t.\tAF=0.9\tES:LP:AF:ID\t0.2:9:0.3:rs1"
        "\n2\t6\trs2\tC\tG,T\t.\t.\t.\tLP:ES\t1,400:0.1,-0.1"
    )
    assert list(map(fields, index_of(written(tmp_path, VCF + rows)).variants)) == [
        ("rs1", "1", 5, "G", "A", 0.3, 0.2, 9),
        ("rs2", "2", 6, "G", "C", None, 0.1, 1),
        ("rs2", "2", 6, "T", "C", None, -0.1, 400),
    ]


def test_a_gwas_vcf_that_lost_columns_is_not_used_unfiltered(tmp_path):
    with pytest.raises(InputError, match="packs its p-values"):
        passing(written(tmp_path, "ID REF ALT FORMAT bmi\nrs1 A G ES:LP 0.2:1"))


def test_a_gwas_vcf_of_two_studies(tmp_path):
    rows = "\tFORMAT\tieu-a-2\tieu-b-4\n1\t5\trs1\tA\tG\t.\t.\t.\tES:LP\t0.2:9\t0.5:1"
    path = written(tmp_path, VCF + rows)
    with pytest.raises(InputError, match=r"LP\.ieu-a-2, LP\.ieu-b-4"):
        passing(path)
    (variant,) = index_of(path, variant_columns={"log10p": "LP.ieu-b-4"}).variants
    assert (variant.beta, variant.log10p) == (0.5, 1)


def test_a_vcf_with_its_p_values_in_info(tmp_path):
    rows = "\n1\t5\trs1\tA\tG\t.\t.\tP=0.3\n1\t6\trs2\tA\tG\t.\t.\tDB;P=1e-9"
    assert passing(written(tmp_path, VCF + rows))[0] == ["rs2"]


def test_a_gwas_vcf_cut_between_two_blocks(tmp_path):
    rows = "\tFORMAT\tbmi\n1\t5\trs1\tA\tG\t.\t.\t.\tLP\t9\n"
    path = tmp_path / "gwas.vcf.gz"
    pysam.tabix_compress(str(written(tmp_path, VCF + rows)), str(path))
    assert passing(path)[0] == ["rs1"]
    path.write_bytes(path.read_bytes()[:-28])
    with pytest.raises(InputError, match="cut short"):
        passing(path)


@pytest.mark.parametrize(
    "name",
    [
        *("1:123:A:GT", "chr1_123_A_GT_b38", "1-123-A-GT", "1:123_A/GT", "1:123[b37]A,GT"),
        *("chr1:g.123A>GT", "1:123:a:gt", "1:123_A/GT_rs5"),
    ],
)
def test_position_and_alleles_inside_an_id(tmp_path, name):
    (variant,) = index_of(written(tmp_path, f"SNP\tP\n{name}\t0.1")).variants
    assert fields(variant)[1:5] == ("1", 123, "GT", "A")


@pytest.mark.parametrize(("effect", "other"), [("A", "G"), ("G", "A"), ("T", "C")])
def test_an_id_gives_the_other_allele(tmp_path, effect, other):
    (variant,) = index_of(written(tmp_path, f"SNP EA\nrs5:123:A:G {effect}")).variants
    assert (variant.effect_allele, variant.other_allele) == (effect, other)


def test_the_union_of_two_files(cohort, clean):
    second = cohort.index[2:].rename(columns={"p": "signif"})
    second.loc[2, "signif"] = 1e-50
    second.loc[3, ["rsid", "signif"]] = ".", 1e-60
    second.loc[4, ["effect_allele", "other_allele", "signif"]] = "C", "T", 0.5
    cohort.index.loc[5, "p"] = 0.5
    paths = [cohort.save("a.tsv", cohort.index), cohort.save("b.tsv", second)]
    result = cohort.run(index_variants=paths, variant_columns={"p": "signif"})
    table = result.record["harmonization"].sort_values("cohort_variant")
    assert table.cohort_variant.tolist() == clean.variants.tolist()
    assert set(table.status) == {"kept"}
    assert table.p.tolist()[2:] == pytest.approx([1e-50, 1e-60, 5e-17, 6e-17], rel=1e-9, abs=0)
    assert table.index_file.tolist() == ["a.tsv", "a.tsv", "b.tsv", "b.tsv", "a.tsv", "b.tsv"]
    assert set(paths) <= set(result.record["inputs"].path)
