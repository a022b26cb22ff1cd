"""Recognise the columns of GWAS results and variant lists."""

import re
from collections.abc import Mapping

from teamiv.io.gwas.p_columns import P_ROLES, qualifiers, words
from teamiv.io.gwas.sources import Source
from teamiv.io.tables.header import fold

NOT_ADDITIVE = ("isdominant", "isrecessive", "ishaplotype", "isdiplotype", "isinteraction")
"""The PGS Catalog's marks for a weight that is not per copy of one allele."""

# Folded names, the preferred first. MAF is absent on purpose: it is not the effect allele's.
_NAMES = {
    "variant": "hmrsid rsid snp snps snpid rsnumber rs markername markerid marker id variant "
    "variantid hmvariantid name snpexposure rsids dbsnp dbsnpid dbsnprsid refsnp refsnpid "
    "snpname leadsnp indexsnp topsnp leadvariant varid uniqid cptid chrposid predictor",
    "chromosome": "hmchrom hmchr chromosome chr chrom chrname chrid chrexposure seqnames contig",
    "position": "hmpos basepairlocation bp pos position chrposition chrpos posexposure genpos "
    "basepair bppos physicalpos",
    "effect_allele": "hmeffectallele effectallele effectalleleexposure ea testedallele "
    "codedallele riskallele a1 allele1 strongestsnpriskallele alt effallele alleleb refa "
    "incallele altallele alternateallele alternativeallele",
    "other_allele": "hmotherallele otherallele otheralleleexposure noneffectallele nea oa "
    "noncodedallele a2 allele0 allele2 a0 omitted ax referenceallele hminferotherallele "
    "nonriskallele noneffallele allelea decallele",
    "eaf": "hmeffectallelefrequency effectallelefrequency effectallelefreq eaf eafexposure "
    "allelefrequencyeffect riskallelefrequency a1freq freq1 freqa1 af1 freqtestedallele",
    "beta": "hmbeta beta betaexposure effect effectweight effectsize b logor orbeta ororbeta es",
    "odds_ratio": "hmoddsratio oddsratio or hazardratio hr",
    "se": "se standarderror stderr sebeta seexposure logorse selogor betase",
    "z": "z zscore zstat tstat zvalue ez",
    "n": "n samplesize samplesizeexposure obsct ntotal totaln ss",
    "maf": "maf minorallelefrequency",
    "unit": "unit units betaunit betaunits effectunit unitsexposure",
    "study": "studyaccession pubmedid",
    "direction": "direction effectdirection",
    **{kind: kind for kind in NOT_ADDITIVE},
    "test": "test",
    "ref": "ref refallele",
    "alt": "alt alt1 altallele",
    "interval": "95citext",
    "trait": "diseasetrait phenotype exposure trait traits traitname reportedtrait mappedtrait "
    "associatedtrait associatedtraits leadtrait primarytrait gwastrait phenotypes "
    "phenotypename pheno phenoname phenocode exposurename disease biomarker analyte metabolite",
}
# Programs that use a name in their own way, by the names that give them away.
_DIALECTS = {
    # SAIGE's effect allele is the second, where METAL's, BOLT's and REGENIE's is ALLELE1.
    "afallele2": {"effect_allele": "allele2", "other_allele": "allele1", "eaf": "afallele2"},
    "rs ps allele0": {"position": "ps", "eaf": "af"},  # GEMMA
    "markername weight zscore": {"n": "weight"},  # METAL
    "b se freq": {"eaf": "freq"},  # GCTA
    "pj bj": {"beta": "bj", "se": "bjse"},  # its joint effects
    "pc bc": {"beta": "bc", "se": "bcse"},  # its conditional effects
    "referenceallele otherallele rsnumber": {"effect_allele": "referenceallele"},  # GWAMA
}
_ALT_FREQUENCY = ("af", "afalt", "altaf", "altfreq", "altfreqs")
_RIVALS = {"beta": "odds_ratio", "odds_ratio": "beta"}
_ON_A_BUILD = re.compile(r"(chr|chrom|chromosome|pos|position|bp)(?:hg|b|grch|build)\d\d")

OF_WEIGHTS = ("se", "z", "n", "maf", "unit", "study", "direction", *NOT_ADDITIVE)
"""Roles that only help to make weights. Their names are too short to mark a line as the header."""

KNOWN_NAMES = frozenset(
    name
    for role, names in _NAMES.items()
    if role not in (*OF_WEIGHTS, "trait")  # a title may well be the word Traits
    for name in names.split()
) | {"p", "pval", "pvalue", "log10p"}
CATALOG_ALLELE = "strongestsnpriskallele"


def find_columns(
    table: Source, named: Mapping[str, int], *, harmonised: bool = True
) -> dict[str, int]:
    """The position of each role's column, beyond those `named` already.

    Without `harmonised`, the hm_ columns are passed over.
    """
    free: dict[str, int] = {}
    for position, name in enumerate(map(fold, table.names)):
        if position not in named.values() and (harmonised or not name.startswith("hm")):
            free.setdefault(name, position)
    present = set(map(fold, table.names))
    if any(name.startswith(("pbolt", "plinreg")) for name in present):
        free.pop("genpos", None)  # centimorgans in BOLT, base pairs in REGENIE
    free = _of_one_build(free) | free | _beside_p(table, named)
    roles = dict(_NAMES)
    for signs, own in _DIALECTS.items():
        if present.issuperset(signs.split()):
            roles |= own
    columns = {}
    for role, names in roles.items():
        found = [free[name] for name in names.split() if name in free]
        if found and _RIVALS.get(role) not in named:
            if role not in OF_WEIGHTS:
                table.find(table.names[found[0]])  # stops if two columns have this name
            columns[role] = found[0]
    columns |= named
    frequencies = [free[name] for name in _ALT_FREQUENCY if name in free]
    if frequencies and columns.get("effect_allele", -1) == columns.get("alt"):
        columns.setdefault("eaf", frequencies[0])
    return columns


def _of_one_build(free: dict[str, int]) -> dict[str, int]:
    """Names such as pos_hg19 without the build, unless there are columns for several builds."""
    found = [(match[1], at) for name, at in free.items() if (match := _ON_A_BUILD.fullmatch(name))]
    positions = sum(not name.startswith("chr") for name, _ in found)
    return dict(found) if positions == 1 else {}


def _beside_p(table: Source, named: Mapping[str, int]) -> dict[str, int]:
    """The statistics that go with a p-value such as P(R) or pval_EUR, by their bare names."""
    own = {
        word for role in P_ROLES if role in named for word in qualifiers(table.names[named[role]])
    }
    statistics = (
        *_ALT_FREQUENCY,
        *" ".join(_NAMES[role] for role in (*_RIVALS, "eaf", "se", "z")).split(),
    )
    found = {}
    for position, name in enumerate(table.names if own else ()):
        bare = "".join(word for word in words(name) if word not in own)
        if own.issubset(words(name)) and bare in statistics:
            found[bare] = position
    return found


def id_positions(table: Source, columns: Mapping[str, int], *, chosen: bool) -> list[int]:
    """The columns that may name a variant; harmonised files leave the first empty for some."""
    if "variant" not in columns or chosen:
        return [columns["variant"]] if chosen else []
    names = [fold(name) for name in table.names]
    return [names.index(name) for name in _NAMES["variant"].split() if name in names]
