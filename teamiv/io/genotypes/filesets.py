"""Find genotype files. The Snakefile imports this, so it avoids numpy and pandas."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from teamiv.errors import InputError
from teamiv.io.genotypes.headers import bgen_header, vcf_samples
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.notes import Problems
from teamiv.io.paths import base, existing, is_file, similar
from teamiv.io.text import read_lines

_CHROM = "{chrom}"
_CHROMOSOME = r"(?P<chrom>(?:chr)?(?:\d+|X|Y|XY|MT?|PAR[12]))"


class _Form(NamedTuple):
    """The endings of the files that go with the calls. Without any, the calls hold that part."""

    variants: tuple[str, ...] = ()
    samples: tuple[str, ...] = ()
    indexes: tuple[str, ...] = ()


_BED = _Form((".bim", ".bim.gz"), (".fam", ".fam.gz"))
# By the ending of the calls, in order of preference.
_FORMS = {
    ".pgen": _Form((".pvar", ".pvar.gz", ".bim", ".pvar.zst"), (".psam", ".psam.gz", ".fam")),
    ".bed": _BED,
    ".raw": _Form(),
    ".raw.gz": _Form(),
    ".bed.gz": _BED,
    ".bgen": _Form(samples=(".sample", ".bgen.sample", ".sample.gz"), indexes=(".bgen.bgi",)),
    ".bcf": _Form(indexes=(".bcf.csi",)),
    ".vcf.gz": _Form(indexes=(".vcf.gz.csi", ".vcf.gz.tbi")),
    ".vcf.bgz": _Form(indexes=(".vcf.bgz.csi", ".vcf.bgz.tbi")),
    ".vcf": _Form(),
}
_READABLE = ".bed, .pgen, .bgen, .vcf.gz, .vcf, .bcf or .raw"
_OXFORD = "convert it with `plink2 --gen FILE ref-first --sample FILE --make-pgen`"
_HAPS = "convert it with `plink2 --haps FILE --sample FILE --make-pgen`"
_FOREIGN = {
    ".ped": "is PLINK's text format; convert it with `plink --file PREFIX --make-bed`",
    ".tped": "is PLINK's transposed text; convert it with `plink --tfile PREFIX --make-bed`",
    ".lgen": "is PLINK's long text; convert it with `plink --lfile PREFIX --make-bed`",
    ".traw": "is PLINK's transposed export; name its source, or export with `plink2 --export A`",
    **dict.fromkeys((".gen", ".gen.gz", ".impute2"), f"is Oxford text; {_OXFORD}"),
    **dict.fromkeys((".haps", ".haps.gz"), f"is Oxford text; {_HAPS}"),
    ".gds": "is a GDS file; convert it in R with `SeqArray::seqGDS2VCF`",
    ".sav": "is a Savvy file; convert it with `sav export`",
    ".mt": "is a Hail matrix table; convert it with `hl.export_plink`",
    ".bk": "is bigsnpr's backing file; convert it in R with `bigsnpr::snp_writeBed`",
    **dict.fromkeys((".pgen.gz", ".bgen.gz", ".bcf.gz", ".ped.gz"), "is compressed; run `gunzip`"),
    **dict.fromkeys((".bed.zst", ".pgen.zst", ".vcf.zst"), "is compressed; run `unzstd`"),
    **dict.fromkeys((".bed.bz2", ".vcf.bz2"), "is compressed; run `bunzip2`"),
    **dict.fromkeys((".bed.xz", ".vcf.xz"), "is compressed; run `unxz`"),
    **dict.fromkeys((".tar", ".tar.gz", ".tgz"), "is an archive; unpack it with `tar -xf`"),
    **dict.fromkeys((".zip", ".bed.zip", ".vcf.zip"), "is an archive; unpack it with `unzip`"),
}


@dataclass(frozen=True)
class Fileset:
    """Genotype calls with their variant and sample lists, which may be in the same file."""

    calls: Path
    variants: Path
    samples: Path
    index: Path | None = None

    @property
    def form(self) -> str:
        return self.calls.name.removesuffix(".gz").removesuffix(".bgz").rpartition(".")[2]

    @property
    def paths(self) -> list[Path]:
        every = (self.calls, self.variants, self.samples, self.index)
        return [path for path in dict.fromkeys(every) if path]


def count_people(fileset: Fileset) -> int:
    """Roughly how many people are genotyped; 0 if the files cannot say yet."""
    try:
        if fileset.form == "bgen":
            return min(MAX_PEOPLE, bgen_header(fileset.calls).people)
        if fileset.form in ("vcf", "bcf"):
            return min(MAX_PEOPLE, len(vcf_samples(fileset.calls)))
        if fileset.form != "raw":
            return sum(1 for _ in islice(read_lines(fileset.samples), MAX_PEOPLE))
        # A .raw file can be huge, so its length is judged from its first rows.
        rows = list(islice(read_lines(fileset.calls), 1, 21))
        unpacked = fileset.calls.stat().st_size * (8 if fileset.calls.suffix == ".gz" else 1)
        return min(MAX_PEOPLE, unpacked * len(rows) // (sum(map(len, rows)) + len(rows) + 1))
    except (InputError, OSError):
        return 0


def find_filesets(
    names: Sequence[str],
    reader: str = "bed-reader",
    bgen_samples: str | None = None,
    key: str = "genotypes",
) -> list[Fileset]:
    """The filesets behind each prefix, file name and {chrom} pattern of the config's `key`."""
    problems = Problems()
    filesets = []
    for name in names:
        with problems.caught():
            prefix, forms = _split_ending(name, reader)
            for each in _chromosomes(prefix, forms) if _CHROM in prefix else [prefix]:
                with problems.caught():
                    filesets.append(_fileset(each, forms))
    if problems:
        raise InputError(*(f"{key}: {problem}" for problem in dict.fromkeys(problems)))
    if bgen_samples:
        (samples,) = existing([("bgen_samples", bgen_samples)])
        filesets = [replace(f, samples=samples) if f.form == "bgen" else f for f in filesets]
    return list(dict.fromkeys(filesets))


def _split_ending(name: str, reader: str) -> tuple[str, list[str]]:
    """The prefix, and the forms it may stand for in order of preference."""
    bed_first = list(dict.fromkeys((".bed", ".bed.gz", *_FORMS)))
    for form in bed_first:
        if name.endswith(form):
            return name.removesuffix(form), [form]
    for form in bed_first:
        for ending in (end for endings in _FORMS[form] for end in endings):
            if name.endswith(ending):
                return name.removesuffix(ending), [f for f in _FORMS if _FORMS[f] is _FORMS[form]]
    return name, bed_first if reader == "pandas-plink" else list(_FORMS)


def _chromosomes(pattern: str, forms: list[str]) -> list[str]:
    # A variant list or index counts too, so that a chromosome whose calls are missing is an error.
    endings = {f: [f, *_FORMS[f].variants, *_FORMS[f].indexes] for f in forms}
    # The files from which PLINK's were made often lie beside them, for more chromosomes.
    plink = [end for f in forms if f.startswith((".pgen", ".bed", ".raw")) for end in endings[f]]
    tiers = (plink, *endings.values(), ["", *_FOREIGN])
    found = next(filter(None, (_fitting(pattern, tier) for tier in tiers if tier)), None)
    if not found:
        raise InputError(
            f"no {_READABLE} file fits {pattern} with a chromosome in place of {_CHROM}; "
            f"correct the path{base(pattern)}"
        )
    return sorted(found, key=lambda p: (not found[p].isdigit(), found[p].zfill(9), p))


def _fitting(pattern: str, endings: list[str]) -> dict[str, str]:
    """The chromosome of each prefix that fits the pattern and has a file with such an ending."""
    parts = str(Path(pattern)).split(_CHROM)
    first, *others = map(re.escape, parts)
    prefix = first + _CHROMOSOME + "(?P=chrom)".join(others)
    shape = re.compile(f"({prefix})(?:{'|'.join(map(re.escape, endings))})")
    paths = glob.glob("*".join(map(glob.escape, parts)).rstrip("*") + "*")  # noqa: PTH207
    return {m[1]: m["chrom"].removeprefix("chr") for m in map(shape.fullmatch, paths) if m}


def _fileset(prefix: str, forms: list[str]) -> Fileset:
    form = next((form for form in forms if is_file(prefix + form)), None)
    if form is None:
        raise InputError(_absence(prefix, forms))
    calls = Path(prefix + form)
    variants, samples, index = (
        next((Path(prefix + end) for end in endings if is_file(prefix + end)), None)
        for endings in _FORMS[form]
    )
    if _FORMS[form].variants and not (variants and samples):
        lists = zip((variants, samples), _FORMS[form], strict=False)
        absent = [endings[0] for path, endings in lists if not path]
        raise InputError(*(f"no such file: {prefix}{e}; put it beside the {form}" for e in absent))
    return Fileset(calls, variants or calls, samples or calls, index)


def _absence(prefix: str, forms: list[str]) -> str:
    """Why nothing can be read under this name."""
    for ending, fault in _FOREIGN.items():
        path = prefix if prefix.endswith(ending) else prefix + ending
        if os.path.exists(path):  # noqa: PTH110
            return f"{path} {fault}, and name the result"
    if is_file(prefix):
        return (
            f"{prefix} has none of the endings {_READABLE}; convert it with "
            "`plink2 --make-pgen`, or rename it if it is one of those"
        )
    any_form = len(forms) == len(_FORMS)
    hint = similar(prefix + (".bed" if any_form else forms[0]))
    endings = _READABLE if any_form else forms[0]
    return f"no such file: {prefix}{endings}{hint}; correct the path{base(prefix)}"
