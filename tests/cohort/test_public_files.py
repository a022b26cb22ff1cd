"""Public files of the kinds that users bring, against pandas and plink2."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pysam
import pytest

from teamiv.cohort.files import filesets
from teamiv.cohort.people.linking import Linker
from teamiv.cohort.variables.reading import read_phenotype_files
from teamiv.cohort.variants.extraction import extract_genotypes
from teamiv.cohort.variants.extraction import index_of as read_index
from teamiv.cohort.variants.lifting import lift
from teamiv.cohort.variants.matching import Match, match_variants
from teamiv.config import SampleSettings
from teamiv.errors import InputError
from teamiv.io.genotypes.names import unpasted
from teamiv.io.genotypes.plink_text import read_variants
from teamiv.io.genotypes.sites import Wanted
from teamiv.io.gwas.records import Index, IndexVariant
from teamiv.io.ids import People
from teamiv.io.notes import Problems
from tests.cohort.builder import plink, run
from tests.io.test_index_variants import fields, index_of

ATTRIBUTES = ("id", "chromosome", "position", "effect_allele", "other_allele", "eaf", "beta", "p")
# The columns that hold those attributes; - where the file has none.
COLUMNS = {
    "PGS000001_hmPOS_GRCh37.txt": "hm_rsID hm_chr hm_pos effect_allele other_allele - "
    "effect_weight -",
    "bolt.sumstats.txt.gz": "SNP CHR BP ALLELE1 ALLELE0 A1FREQ BETA P_BOLT_LMM",
    "harmonised_new_GCST90293086.h.tsv.gz": "rsid chromosome base_pair_location effect_allele "
    "other_allele effect_allele_frequency beta p_value",
    "harmonised_old_GCST006090.h.tsv.gz": "hm_rsid hm_chrom hm_pos hm_effect_allele "
    "hm_other_allele hm_effect_allele_frequency hm_beta p_value",
    "regenie.regenie": "ID CHROM GENPOS ALLELE1 ALLELE0 A1FREQ BETA -",
    "ssgac_eduAttainOkbay.txt": "MarkerName CHR POS A1 A2 EAF Beta Pval",
    "twosamplemr_bmi.csv": "rsid - - a1 a2 a1_freq effect p-value",
    "twosamplemr_bmi.txt": "SNP - - effect_allele other_allele eaf beta pval",
}


def settings(**keys):
    return SampleSettings(**{"exposure": "x", "outcome": "y", "index_variants": "-"} | keys)


def with_pandas(path, **options):
    separator = {".csv": ",", ".regenie": " "}.get(path.suffix, "\t")
    if path.name == "twosamplemr_bmi.txt" or path.name.startswith("plink_style"):
        separator = " "
    return pd.read_csv(path, sep=separator, dtype=str, **options)


@pytest.mark.parametrize("name", COLUMNS)
def test_variant_files(shared, name):
    path = shared / "formats" / "variants" / name
    table, variants = with_pandas(path, comment="#"), index_of(path).variants
    assert len(variants) == len(table)
    for attribute, column in zip(ATTRIBUTES, COLUMNS[name].split(), strict=True):
        if column != "-":
            given = table[column].dropna()
            ours = [getattr(variants[i], attribute) for i in given.index]
            assert ours == list(map(type(ours[0]), given))


def test_regenie_p_values(shared):
    path = shared / "formats" / "variants" / "regenie.regenie"
    expected = 10 ** -with_pandas(path).LOG10P.astype(float)
    assert [v.p for v in index_of(path).variants] == pytest.approx(expected.tolist())


def test_a_row_that_the_catalog_could_not_harmonise_keeps_the_authors_values(shared):
    path = shared / "formats" / "variants" / "harmonised_old_GCST006090.h.tsv.gz"
    expected = ("rs11252127", "10", 52147, "T", "C", 0.13189294, -0.03638, -math.log10(0.6076))
    assert fields(index_of(path).variants[1]) == expected


@pytest.mark.parametrize("name", ["gwas_catalog_2012_LDL.tsv", "gwas_catalog_associations.tsv"])
def test_catalog_downloads(shared, name):
    path = shared / "formats" / "variants" / name
    table = with_pandas(path, keep_default_na=False).rename(columns=str.upper)
    variants = index_of(path).variants
    assert len(variants) == len(table)
    signs = set()
    for variant, (_, row) in zip(variants, table.iterrows(), strict=True):
        if row.SNPS == "NR":
            assert variant.reason == "no_p_value"
            continue
        allele = row["STRONGEST SNP-RISK ALLELE"].strip().split("-")[-1].replace("?", "")
        assert (variant.id, variant.effect_allele, variant.other_allele) == (row.SNPS, allele, "")
        assert variant.log10p == pytest.approx(float(row.PVALUE_MLOG))
        if row.CHR_POS:
            assert variant.chromosome == row.CHR_ID.replace("23", "X")
            assert variant.position == int(row.CHR_POS)
        frequency = pd.to_numeric(row["RISK ALLELE FREQUENCY"], errors="coerce")
        assert variant.eaf == pytest.approx(frequency, nan_ok=True)
        for word, sign in (("increase", 1), ("decrease", -1)):
            if word in row["95% CI (TEXT)"]:
                assert variant.beta == sign * float(row["OR OR BETA"])
                signs.add(sign)
    assert signs == {1, -1}


@pytest.mark.parametrize(
    ("name", "id_column", "columns"),
    [
        ("dbgap_submission_SubjectPhenotypesDS.txt", "SUBJECT_ID", ["weight", "age", "race"]),
        ("plink_style_covariates.txt", "IID", ["V1", "V2", "V3"]),
        ("plink_style_phenotype.txt", "IID", ["Y1", "Y2"]),
        ("ukb_phesant_phenotypes.csv", "userId", ["x21022_0_0", "x1_0_0", "x2_0_0", "x41_0_0"]),
        ("ukb_ukbxxxx.tab", "f.eid", ["f.189.0.0", "f.21003.0.0", "f.6142.0.1"]),
    ],
)
def test_phenotype_files(shared, name, id_column, columns):
    path, problems = shared / "formats" / "pheno" / name, Problems()
    chosen = settings(
        phenotypes=str(path), exposure=columns[0], outcome=columns[1], covariates=columns[2:]
    )
    (file,) = read_phenotype_files(chosen, problems)
    table = with_pandas(path)
    assert not problems
    assert file.people.iid == table[id_column].tolist()
    for column in columns:
        variable = file.variables[column]
        if variable.levels:
            ours = [variable.levels[int(v)] for v in variable.values if not np.isnan(v)]
            assert ours == table[column].dropna().tolist()
        else:
            np.testing.assert_array_equal(variable.values, list(map(float, table[column])))


def test_dbgap_sample_mapping(shared):
    path = shared / "formats" / "pheno" / "dbgap_submission_SubjectSampleMappingDS.txt"
    linker = Linker(People("fam", ["S14", "S7", "S99", "NA10112"]), settings(id_map=str(path)))
    subjects = People("pheno", ["6", "9", "A155"], column="SUBJECT_ID")
    assert linker.rows_in(subjects).tolist() == [1, 0, -1, 2]


@pytest.mark.parametrize("name", ["chr{chrom}", "regenie_example.bed", "regenie_example.pgen"])
def test_filesets_equal_the_export_of_plink2(shared, bed_library, name, tmp_path):
    chosen = settings(
        genotypes=str(shared / "formats" / "geno" / name), genotype_reader=bed_library
    )
    exports = []
    for fileset in filesets(chosen):
        source = f"--{fileset.form[0]}file", fileset.calls.with_suffix("")
        plink(*source, "--export", "A", "--out", tmp_path / "all")
        exports.append(pd.read_table(tmp_path / "all.raw", dtype={"IID": str}).set_index("IID"))
    expected = pd.concat([export.iloc[:, 5:] for export in exports], axis=1)
    columns = [column.split("_") for column in expected]
    variants = [IndexVariant(0, name, effect_allele=allele) for name, allele in columns]
    genotypes = extract_genotypes(Index(variants, 0), chosen)
    read = [not match.reason for match in genotypes.matches]
    assert {match.reason for match in genotypes.matches} <= {"", "monomorphic"}
    assert genotypes.people.iid == expected.index.tolist()
    np.testing.assert_array_equal(genotypes.calls.T, expected.loc[:, read])


@pytest.mark.parametrize("indexed", [True, False])
def test_the_public_bgen_gives_the_dosages_of_its_bed_twin(shared, indexed, tmp_path):
    twin = shared / "formats" / "geno" / "regenie_example"
    for ending in (".bgen", ".bgen.bgi")[: 1 + indexed]:
        (tmp_path / f"g{ending}").symlink_to(f"{twin}{ending}")
    index = Index([IndexVariant(j, str(j), "1", j, "1", "2") for j in range(1, 1001)], 0)
    bed = extract_genotypes(index, settings(genotypes=f"{twin}.bed"))
    bgen = extract_genotypes(index, settings(genotypes=str(tmp_path / "g.bgen")))
    assert bgen.calls.shape == (1000, 500)
    assert unpasted(bgen.people, bed.people).iid == bed.people.iid
    np.testing.assert_array_equal(bgen.calls, bed.calls)


def test_the_public_zstd_bgen_equals_the_export_of_plink2(shared, tmp_path):
    prefix = shared / "formats" / "geno" / "regenie_3chr_zstd"
    source = "--bgen", f"{prefix}.bgen", "ref-first", "--sample", f"{prefix}.sample"
    plink(*source, "--export", "A", "--out", tmp_path / "all")
    expected = pd.read_table(tmp_path / "all.raw", dtype={"IID": str}).set_index("IID").iloc[:, 5:]
    columns = [column.rsplit("_", 1) for column in expected]
    variants = [IndexVariant(0, name, effect_allele=allele) for name, allele in columns]
    genotypes = extract_genotypes(Index(variants, 0), settings(genotypes=str(prefix)))
    assert genotypes.people.iid == expected.index.tolist()
    np.testing.assert_allclose(genotypes.calls.T, expected, atol=1e-4)


def test_the_public_gwas_vcf_equals_what_htslib_reads(shared):
    path = shared / "formats" / "variants" / "gwas_vcf.vcf.gz"
    with pysam.VariantFile(path) as file:
        records = [(r.id, r.chrom, r.pos, r.alts[0], r.ref, dict(r.samples[0])) for r in file]
    expected = [(*site, own.get("AF", [None])[0], *own["ES"], *own["LP"]) for *site, own in records]
    assert list(map(fields, index_of(path).variants)) == expected


def test_lifting_a_score_gives_the_positions_of_its_grch38_file(shared):
    folder = shared / "formats"
    old, new = (folder / "variants" / f"PGS000001_hmPOS_GRCh{build}.txt" for build in (37, 38))
    matches = list(map(Match, index_of(old).variants))
    lift(matches, folder / "chain" / "GRCh37_to_GRCh38.chain.gz")
    expected = with_pandas(new, comment="#")
    assert len(matches) == 77
    assert [(m.lifted.chromosome, str(m.lifted.position)) for m in matches] == list(
        zip(expected.hm_chr, expected.hm_pos, strict=True)
    )


@pytest.mark.parametrize("form", ["--make-bed", "--export vcf"])
def test_proxies_agree_with_plink(shared, form, tmp_path):
    panel = shared / "formats" / "geno" / "ld_panel_eur"
    bim = pd.read_table(f"{panel}.bim", names=["chr", "rsid", "cm", "pos", "a1", "a2"])
    bim = bim.drop_duplicates("rsid", keep=False).set_index("rsid", drop=False)
    removed = bim[bim.a1.str.len() + bim.a2.str.len() == 2][5::25]
    removed.drop(columns="cm").to_csv(tmp_path / "index.tsv", sep="\t", index=False)
    removed.rsid.to_csv(tmp_path / "ids", index=False, header=False)
    plink("--bfile", panel, "--exclude", tmp_path / "ids", *form.split(), "--out", tmp_path / "c")
    window = ["--ld-window-kb", 500, "--ld-window", 99999, "--ld-window-r2", 0.7]
    source = ["--bfile", panel, "--ld-snp-list", tmp_path / "ids", *window]
    tables = []
    for modifiers in ([], ["in-phase"]):
        plink(*source, "--r2", *modifiers, "--out", tmp_path / "ld", program="plink1.9")
        tables.append(pd.read_table(tmp_path / "ld.ld", sep=r"\s+").set_index(["SNP_A", "SNP_B"]))
    r2, phase = tables[0].R2, tables[1].PHASE

    chosen = settings(
        genotypes=str(tmp_path / "c"),
        index_variants=str(tmp_path / "index.tsv"),
        proxies={"panel": str(panel)},
    )
    matches = extract_genotypes(read_index(chosen), chosen).matches
    palindromic = set(bim.rsid[(bim.a1 + bim.a2).isin(["AT", "TA", "CG", "GC"])])
    used = set(removed.rsid)
    for match in matches:
        name = match.variant.id
        free = r2[name][lambda own: (own >= 0.8) & ~own.index.isin(used)]
        assert bool(match.proxy) == bool(len(free))
        if match.proxy:
            preferred = free[~free.index.isin(palindromic)]
            assert match.proxy.r2 == pytest.approx(free[match.site.id], abs=1e-6)
            assert free[match.site.id] == (preferred if len(preferred) else free).max()
            haplotypes = phase[name, match.site.id].split("/")
            assert match.variant.effect_allele + match.counted_allele in haplotypes
            used.add(match.site.id)
    assert len(used) - len(removed) > 30


def test_a_pgs_file_matches_its_multiallelic_pvar_by_position(shared):
    path = shared / "formats" / "geno" / "multiallelic.pvar"
    variants = index_of(shared / "formats" / "variants" / "PGS000001_hmPOS_GRCh37.txt").variants
    wanted = Wanted([v.id for v in variants], [(v.chromosome, v.position) for v in variants])
    matches = list(map(Match, variants))
    match_variants(matches, read_variants(path, 0, wanted).sites)
    assert [(m.site.alleles, m.allele) for m in matches[:2]] == [
        (("T", "C", "G"), 0),
        (("A", "C", "T"), 0),
    ]
    assert [m.counted_allele for m in matches] == [v.effect_allele for v in variants]
    with pytest.raises(InputError, match=r"no such file: .*multiallelic\.pgen"):
        filesets(settings(genotypes=str(path)))


def test_the_regenie_example_from_files_to_sample(shared, tmp_path):
    folder = shared / "formats"
    chosen = settings(
        genotypes=str(folder / "geno" / "regenie_example"),
        phenotypes=[str(path) for path in sorted((folder / "pheno").glob("plink_style*"))],
        index_variants=str(folder / "variants" / "regenie.regenie"),
        exposure="Y1",
        outcome="Y2",
        covariates=["V1", "V2", "V3"],
        p_threshold=0.02,
    )
    result = run(chosen)
    gwas = with_pandas(Path(chosen.index_variants))
    passing = gwas[gwas.LOG10P.astype(float) >= -math.log10(0.02)]
    assert result.sample.variants.tolist() == passing.ID.tolist()
    frequencies = result.sample.dosages.mean(axis=0) / 2
    np.testing.assert_allclose(frequencies, passing.A1FREQ.astype(float), atol=0.01)
    assert "exists as .bed and as .pgen; the .pgen was read" in result.notes
