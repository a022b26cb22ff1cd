"""One spelling for chromosomes, variant IDs and alleles, whichever file they come from."""

import re

# The pseudo-autosomal regions are numbered along X.
_CHROMOSOMES = {
    **dict.fromkeys(("23", "25", "XY", "PAR1", "PAR2"), "X"),
    **dict.fromkeys(("26", "M"), "MT"),
    "24": "Y",
}
_LOCUS_ID = re.compile(r"(?:chr)?(\d{1,2}|X|Y|XY|MT?)[:_](\d{1,10})(?:[:_].*)?", re.IGNORECASE)
_COMPLEMENT = dict(zip("ACGT", "TGCA", strict=True))


def chromosome(text: str) -> str:
    """Empty where it is unknown, which PLINK writes as 0."""
    name = text.upper().removeprefix("CHR").removesuffix(".0").lstrip("0")
    return _CHROMOSOMES.get(name, name)


def locus_in(variant_id: str) -> tuple[str, int]:
    """The chromosome and position in an ID such as chr1:12345:A:G; else empty and 0."""
    match = _LOCUS_ID.fullmatch(variant_id)
    return (chromosome(match[1]), int(match[2])) if match else ("", 0)


def complement(allele: str) -> str | None:
    """The letter on the other strand; None for anything but a single base."""
    return _COMPLEMENT.get(allele)
