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


_BIM = (".bim", ".bim.gz", ".bim.zst")
_PVAR = (".pvar", ".pvar.gz", ".pvar.zst")
_BED = _Form(_BIM, (".fam", ".fam.gz"))
# By the ending of the calls, in order of preference.
_FORMS = {
    ".pgen": _Form((*_PVAR, ".bim", ".bim.zst"), (".psam", ".psam.gz", ".fam")),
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
    copies_of_variants: tuple[Path, ...] = ()
    """The variant list again, packed in another way. One of them may be left from older calls."""
    own_samples: Path | None = None
    """A BGEN's own .sample file, where `samples` is another that the config names."""
    shares_samples: bool = False
    """Whether the config names that one for other BGEN files too."""

    @property
    def form(self) -> str:
        return self.calls.name.removesuffix(".gz").removesuffix(".bgz").rpartition(".")[2]

    @property
    def paths(self) -> list[Path]:
        every: tuple[Path | None, ...]
        every = (self.calls, self.variants, self.samples, self.index, self.own_samples)
        every += self.copies_of_variants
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
    filesets = list(dict.fromkeys(filesets))
    if bgen_samples:
        (named,) = existing([("bgen_samples", bgen_samples)])
        shared = sum(fileset.form == "bgen" for fileset in filesets) > 1
        filesets = [_with_samples(f, named, shared) if f.form == "bgen" else f for f in filesets]
    return filesets


def _with_samples(fileset: Fileset, named: Path, shared: bool) -> Fileset:
    own = None if fileset.samples in (fileset.calls, named) else fileset.samples
    return replace(fileset, samples=named, own_samples=own, shares_samples=shared)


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
    if form == ".pgen" and variants and samples:
        _refuse_borrowed_list(prefix, variants, samples)
    if form == ".bgen":
        samples = samples or _numbered_samples(prefix)
    spellings = ([Path(prefix + end) for end in endings] for endings in (_PVAR, _BIM))
    same_kind = next((paths for paths in spellings if variants in paths), [])
    copies = tuple(path for path in same_kind if path != variants and is_file(str(path)))
    return Fileset(calls, variants or calls, samples or calls, index, copies)


def _refuse_borrowed_list(prefix: str, variants: Path, samples: Path) -> None:
    """A .pgen that has lost one of its lists must not take that of the .bed with its prefix."""
    has_pvar, has_psam = variants.name.endswith(_PVAR), ".psam" in samples.suffixes[-2:]
    if has_pvar != has_psam and any(is_file(prefix + end) for end in (".bed", ".bed.gz")):
        lost, borrowed = (".psam", samples) if has_pvar else (".pvar", variants)
        raise InputError(
            f"no such file: {prefix}{lost}, and {borrowed.name} belongs to the .bed; put it beside "
            f"the .pgen, or name {prefix}.bed"
        )


def _numbered_samples(prefix: str) -> Path | None:
    """UK Biobank ends a .sample file's name with the number of people, as in _s486645."""
    found = glob.glob(f"{glob.escape(prefix)}_s[0-9]*.sample")  # noqa: PTH207
    return Path(found[0]) if len(found) == 1 else None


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
