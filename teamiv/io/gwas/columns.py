"""Recognise the columns of GWAS results and variant lists."""

from collections.abc import Mapping

from teamiv.io.gwas.roles import VariantRole
from teamiv.io.notes import Problems
from teamiv.io.tables.header import fold
from teamiv.io.tables.table import Table
from teamiv.io.text import did_you_mean

# Folded names, the preferred first. MAF is absent on purpose: it is not the effect allele's.
_NAMES = {
    "variant": "hmrsid rsid snp snps snpid rsnumber rs markername markerid marker id variant "
    "variantid hmvariantid name snpexposure",
    "chromosome": "hmchrom hmchr chromosome chr chrom chrname chrid chrexposure",
    "position": "hmpos basepairlocation bp pos position chrposition chrpos posexposure genpos",
    "effect_allele": "hmeffectallele effectallele effectalleleexposure ea testedallele "
    "codedallele riskallele a1 allele1 strongestsnpriskallele alt",
    "other_allele": "hmotherallele otherallele otheralleleexposure noneffectallele nea oa "
    "noncodedallele a2 allele0 allele2 a0 omitted ax referenceallele hminferotherallele",
    "eaf": "hmeffectallelefrequency effectallelefrequency effectallelefreq eaf eafexposure "
    "allelefrequencyeffect riskallelefrequency a1freq freq1 freqa1 af1 freqtestedallele",
    "beta": "hmbeta beta betaexposure effect effectweight effectsize b logor orbeta ororbeta",
    "odds_ratio": "hmoddsratio oddsratio or",
    "p": "p pvalue pval pvalexposure pboltlmm pboltlmminf plinreg pwald",
    "log10p": "log10p neglog10pvalue neglog10p mlog10p mlogp logp pvaluemlog",
    "test": "test",
    "ref": "ref",
    "alt": "alt alt1",
    "interval": "95citext",
    "trait": "diseasetrait phenotype exposure",
}
# SAIGE's effect allele is the second, where METAL's, BOLT's and REGENIE's is ALLELE1.
_SAIGE = {"effect_allele": "allele2", "other_allele": "allele1", "eaf": "afallele2"}
_RIVALS = {"p": "log10p", "log10p": "p", "beta": "odds_ratio", "odds_ratio": "beta"}

KNOWN_NAMES = frozenset(name for names in _NAMES.values() for name in names.split())
CATALOG_ALLELE = "strongestsnpriskallele"


def find_columns(
    table: Table, chosen: Mapping[VariantRole, str], *, harmonised: bool = True
) -> dict[str, int]:
    """The position of each role's column. Without `harmonised`, the hm_ columns are passed over."""
    problems = Problems()
    named: dict[str, int] = {}
    for key, name in chosen.items():
        if (position := table.find(name.removeprefix("#"))) is None:
            problems.append(
                f"{table.path} has no column {name!r}{did_you_mean(name, table.names)}; "
                f"correct `variant_columns: {key}`"
            )
        else:
            named[key] = position
    problems.stop_if_any()

    free: dict[str, int] = {}
    for position, name in enumerate(map(fold, table.names)):
        if position not in named.values() and (harmonised or not name.startswith("hm")):
            free.setdefault(name, position)
    if any(name.startswith(("pbolt", "plinreg")) for name in free):
        free.pop("genpos", None)  # centimorgans in BOLT, base pairs in REGENIE
    columns = {}
    for role, names in (_NAMES | _SAIGE if "afallele2" in free else _NAMES).items():
        found = [free[name] for name in names.split() if name in free]
        if found and _RIVALS.get(role) not in named:
            table.find(table.names[found[0]])  # stops if two columns have this name
            columns[role] = found[0]
    return columns | named


def id_positions(table: Table, columns: Mapping[str, int], *, chosen: bool) -> list[int]:
    """The columns that may name a variant; harmonised files leave the first empty for some."""
    if "variant" not in columns or chosen:
        return [columns["variant"]] if chosen else []
    names = [fold(name) for name in table.names]
    return [names.index(name) for name in _NAMES["variant"].split() if name in names]
