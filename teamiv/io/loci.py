"""One spelling for chromosomes, variant IDs and alleles, whichever file they come from."""

import re

# The pseudo-autosomal regions are numbered along X.
_CHROMOSOMES = {
    **dict.fromkeys(("23", "25", "XY", "PAR1", "PAR2"), "X"),
    **dict.fromkeys(("26", "M", "NC_012920"), "MT"),
    "24": "Y",
    **dict.fromkeys(("NA", "NAN", "N/A", "."), ""),
}
_MT_LENGTH = 16_569
_LOCUS_ID = re.compile(
    r"(?:chr)?(\d{1,2}|X|Y|XY|MT?)[:_-](?:g\.)?(\d{1,10})(?:[:_\[-].*|[ACGT]+[>/][ACGT]+)?",
    re.IGNORECASE,
)
_ALLELES = re.compile(
    r"\d(?:\[\w+\]|[:_-])?([ACGT]+|[IDR])[:_/>,-]([ACGT]+|[IDR])(?:[:_;][\w:]+)?$", re.IGNORECASE
)
_RSID = re.compile(r"(?<![a-z0-9])rs\d+(?![a-z0-9])")
_BETWEEN_IDS = re.compile(r"\s*[,;|]\s*")
_SPELLINGS = {
    "TRUE": "T",  # R reads a column whose only allele is T as logical
    "INS": "I",
    "DEL": "D",
    **dict.fromkeys(("--", "\N{EN DASH}", "\N{EM DASH}", "\N{MINUS SIGN}"), "-"),
}
_COMPLEMENT = dict(zip("ACGT", "TGCA", strict=True))


def chromosome(text: str, position: int = 0) -> str:
    """Empty where it is unknown, which PLINK writes as 0."""
    name = text.upper().removeprefix("CHR").removesuffix(".0").lstrip("0")
    if name.startswith("NC_"):  # RefSeq's accessions, as in dbSNP
        name = re.sub(r"^NC_0000(?:0|(?=[12]))|\.\d+$", "", name)
    # 25 is MT in GWAS-SSF and pseudo-autosomal in PLINK, which has hardly a variant this early.
    if name == "25" and 0 < position <= _MT_LENGTH:
        return "MT"
    return _CHROMOSOMES.get(name, name)


def locus_in(variant_id: str) -> tuple[str, int]:
    """The chromosome and position in an ID such as chr1:12345:A:G; else empty and 0."""
    match = _LOCUS_ID.fullmatch(variant_id)
    return (chromosome(match[1], int(match[2])), int(match[2])) if match else ("", 0)


def alleles_in(variant_id: str) -> tuple[str, ...]:
    """The two alleles in an ID such as 1:12345:A:G or rs123_A_G; else none."""
    match = _ALLELES.search(variant_id)
    if not match or not (locus_in(variant_id)[1] or _RSID.match(variant_id.lower())):
        return ()
    return match[1].upper(), match[2].upper()


def names_in(variant_id: str) -> list[str]:
    """In lower case: the ID, each of a list such as rs1,rs2, and the rsID in rs1:123:A:G."""
    name = variant_id.lower()
    if name.isalnum():
        return [name]
    names = [name, *_BETWEEN_IDS.split(name), *_RSID.findall(name)]
    # What is left of 1:123[b37]A,G at the comma names nothing.
    return [each for each in dict.fromkeys(names) if each == name or len(each) > 2]


def allele(text: str) -> str:
    """In capitals, and with one spelling of each code."""
    letters = text.upper()
    return _SPELLINGS.get(letters, letters)


def complement(allele: str) -> str | None:
    """The letter on the other strand; None for anything but a single base."""
    return _COMPLEMENT.get(allele)
