"""Find genotype files. The Snakefile imports this, so it avoids numpy and pandas."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.notes import Problems
from teamiv.io.paths import base, is_file, similar
from teamiv.io.text import read_lines

_CHROM = "{chrom}"
_CHROMOSOME = r"(?P<chrom>(?:chr)?(?:\d+|X|Y|XY|MT?|PAR[12]))"
# The endings of the calls, with those of the variant list and the sample list.
_FORMS = {
    ".pgen": ((".pvar", ".pvar.gz", ".bim", ".pvar.zst"), (".psam", ".psam.gz", ".fam")),
    ".bed": ((".bim", ".bim.gz"), (".fam", ".fam.gz")),
    ".raw": ((".raw",), (".raw",)),
    ".raw.gz": ((".raw.gz",), (".raw.gz",)),
}
_FOREIGN = (".vcf", ".vcf.gz", ".bcf", ".bgen", ".ped", ".gen")


@dataclass(frozen=True)
class Fileset:
    """Genotype calls with their variant and sample lists. A .raw file is all three."""

    calls: Path
    variants: Path
    samples: Path

    @property
    def form(self) -> str:
        return self.calls.name.removesuffix(".gz").rpartition(".")[2]


def count_people(fileset: Fileset) -> int:
    """Roughly how many people are genotyped; 0 if the files cannot say yet."""
    try:
        if fileset.form != "raw":
            return sum(1 for _ in islice(read_lines(fileset.samples), MAX_PEOPLE))
        # A .raw file can be huge, so its length is judged from its first rows.
        rows = list(islice(read_lines(fileset.calls), 1, 21))
        unpacked = fileset.calls.stat().st_size * (8 if fileset.calls.suffix == ".gz" else 1)
        return min(MAX_PEOPLE, unpacked * len(rows) // (sum(map(len, rows)) + len(rows) + 1))
    except (InputError, OSError):
        return 0


def find_filesets(names: Sequence[str], reader: str = "bed-reader") -> list[Fileset]:
    """The filesets behind each prefix, file name and {chrom} pattern."""
    problems = Problems()
    filesets = []
    for name in names:
        with problems.caught():
            prefix, forms = _split_ending(name, reader)
            for each in _chromosomes(prefix, forms) if _CHROM in prefix else [prefix]:
                with problems.caught():
                    filesets.append(_fileset(each, forms))
    problems.stop_if_any()
    return list(dict.fromkeys(filesets))


def _split_ending(name: str, reader: str) -> tuple[str, list[str]]:
    """The prefix, and the forms it may stand for in order of preference."""
    for form in sorted(_FORMS):
        variants, samples = _FORMS[form]
        for ending in (form, *variants, *samples):
            if name.endswith(ending):
                return name.removesuffix(ending), [form]
    return name, sorted(_FORMS) if reader == "pandas-plink" else list(_FORMS)


def _chromosomes(pattern: str, forms: list[str]) -> list[str]:
    first, *others = (re.escape(part) for part in str(Path(pattern)).split(_CHROM))
    shape = re.compile(first + _CHROMOSOME + "(?P=chrom)".join(others))
    wildcard = "*".join(map(glob.escape, str(Path(pattern)).split(_CHROM)))
    found = {}
    for form in forms:
        # A variant list counts too, so that a chromosome whose calls are missing is an error.
        for ending in (form, *_FORMS[form][0]):
            for path in glob.glob(wildcard + ending):  # noqa: PTH207
                if match := shape.fullmatch(path.removesuffix(ending)):
                    found[match[0]] = match["chrom"].removeprefix("chr")
    if not found:
        raise InputError(
            f"genotypes: no .bed, .pgen or .raw file fits {pattern} with a chromosome in place "
            f"of {_CHROM}; correct the path{base(pattern)}"
        )
    return sorted(found, key=lambda p: (not found[p].isdigit(), found[p].zfill(9), p))


def _fileset(prefix: str, forms: list[str]) -> Fileset:
    form = next((form for form in forms if is_file(prefix + form)), None)
    if form is None:
        if any(is_file(prefix + ending) for ending in ("", *_FOREIGN)):
            raise InputError(
                f"genotypes: {prefix} has none of the endings .bed, .pgen and .raw; "
                "convert it with `plink2 --make-pgen`, or rename it if it is one of those"
            )
        endings = " or ".join(form for form in forms if form != ".raw.gz")
        hint = similar(prefix + (".bed" if len(forms) > 1 else forms[0]))
        raise InputError(
            f"genotypes: no such file: {prefix}{endings}{hint}; correct the path{base(prefix)}"
        )
    companions, problems = [], Problems()
    for endings_tried in _FORMS[form]:
        present = [Path(prefix + end) for end in endings_tried if is_file(prefix + end)]
        companions += present[:1]
        if not present:
            problems.append(
                f"genotypes: no such file: {prefix}{endings_tried[0]}; put it beside the {form}"
            )
    problems.stop_if_any()
    return Fileset(Path(prefix + form), *companions)
