"""The people of VCF and BGEN files, which have one name each, and of a BGEN's .sample file."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path

from teamiv.errors import InputError, headcount
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.plink_text import cells_of, ragged, separator_of
from teamiv.io.ids import People
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.notes import note, warn
from teamiv.io.numbers import to_number
from teamiv.io.sex import as_plink_codes
from teamiv.io.tables.base import too_many_people
from teamiv.io.tables.header import fold, is_blank
from teamiv.io.text import composed, read_lines


def named_people(path: Path, names: list[str]) -> People:
    if len(names) > MAX_PEOPLE:
        raise too_many_people(path)
    names = [composed(name.strip()) for name in names]
    uses = Counter(names)
    if faulty := [i for i, name in enumerate(names, 1) if not name or uses[name] > 1]:
        raise InputError(
            f"{path}: {headcount(len(faulty), 'sample')} with an empty or repeated ID, the first "
            f"being number {faulty[0]:,}; give each a name of its own"
        )
    return People(str(path), names)


def unpasted(people: People, other: People) -> People:
    """The `people` by FID and IID, if their names are the `other` file's IDs written as FID_IID."""
    if not all("_" in name for name in people.iid) or people.has_families:
        return people
    iids = set(other.iid)
    if not iids.isdisjoint(people.iid) or not set(other.fid or ()).isdisjoint(people.iid):
        return people
    pairs = set(other.keys) if other.fid else set()

    def evidence(pair: tuple[str, str]) -> tuple[bool, bool]:
        return pair in pairs or pair[0] in (pair[1], "0"), pair[1] in iids

    # Either ID may hold underscores of its own.
    cuts = (
        [(name[:i], name[i + 1 :]) for i, letter in enumerate(name) if letter == "_"]
        for name in people.iid
    )
    parts = [max(own, key=evidence) for own in cuts]
    confirmed = [sure for sure, found in map(evidence, parts) if found]
    if not confirmed:
        return people
    sentence = f"The IDs of {Path(people.source).name} were read as FID_IID"
    if any(confirmed):
        note(f"{sentence}.")
    else:
        warn(f"{sentence}, though {Path(other.source).name} confirms only the part after the _.")
    return replace(people, iid=[iid for _, iid in parts], fid=[fid for fid, _ in parts])


def bgen_people(fileset: Fileset, count: int, names: list[str]) -> People:
    """The `count` people of a BGEN file, which may have `names` for them itself."""
    path = fileset.calls
    if fileset.samples == path:
        if not names or names[0].startswith("(anonymous_sample"):
            raise InputError(
                f"{path} does not name its people; put {path.stem}.sample beside it, or name that "
                "file with `bgen_samples`"
            )
        return named_people(path, names)
    people = _listed_people(fileset, count)
    if len(people) != count:
        raise InputError(
            f"{people.source} lists {headcount(len(people))}, but {path.name} holds "
            f"{count:,}; put the .sample file that came with it beside it, unedited, as "
            f"{path.stem}.sample"
        )
    if names and not _same_order(people, names):
        raise InputError(
            f"{people.source} lists the people of {path.name} in another order than "
            "that file does; use the .sample file that came with it, unsorted"
        )
    return people


def _listed_people(fileset: Fileset, count: int) -> People:
    """Choose between `bgen_samples` and the file's own .sample.

    Chromosome X's own has the same IDs as the list of the other chromosomes, but fewer, or in
    another order. One with other IDs is another project's, which `bgen_samples` replaces.
    """
    named = read_sample_file(fileset.samples)
    if not fileset.own_samples or (len(named) == count and not fileset.shares_samples):
        return named
    own = read_sample_file(fileset.own_samples)
    if own.keys == named.keys or len(own) != count:
        return named
    same_ids = 2 * len(set(own.iid).intersection(named.iid)) > min(len(own), len(named))
    if same_ids:
        note(f"{fileset.calls.name} was read with its own {fileset.own_samples.name}.")
        return own
    if len(named) != count:
        raise InputError(
            f"{fileset.samples} does not list as many people as {fileset.calls.name} holds, and "
            f"{fileset.own_samples.name} has other IDs; replace the latter by your project's"
        )
    note("`bgen_samples` replaced the BGEN files' own .sample files that have other IDs.")
    return named


def read_sample_file(path: Path) -> People:
    """A header, a row of column types, and a row for each person, with one or two IDs."""
    lines = ((n, line) for n, line in enumerate(read_lines(path, note), 1) if not is_blank(line))
    first = next((line for _, line in lines if not re.match(r"#[#\s]", line)), "")
    separator = separator_of(first)
    header = [fold(name) for name in cells_of(first, separator)]
    first_id = header.index("id1") if "id1" in header else 0
    second_id = next((header.index(name) for name in ("id2", "iid") if name in header), first_id)
    numbers: list[int] = []
    fid: list[str] = []
    iid: list[str] = []
    sex: list[str] = []
    sex_at = next((header.index(name) for name in ("sex", "gender") if name in header), None)
    for i, (number, line) in enumerate(islice(lines, MAX_PEOPLE + 2)):
        if len(cells := cells_of(line, separator)) != len(header):
            raise ragged(path, number, len(cells), len(header))
        if not i and to_number(cells[first_id]) == to_number(cells[second_id]) == 0:
            # Whatever its name, a second column of type 0 is an ID, unless it is the missing share.
            if not second_id and cells[1:2] == ["0"] and header[1] != "missing":
                second_id = 1
            continue
        numbers.append(number)
        fid.append(cells[first_id])
        iid.append(cells[second_id])
        sex.append("" if sex_at is None else cells[sex_at])
    if len(iid) > MAX_PEOPLE:
        raise too_many_people(path)
    people = People(str(path), iid, fid if first_id != second_id else None, sex=as_plink_codes(sex))
    people.check(numbers)
    return people


def _same_order(people: People, names: list[str]) -> bool:
    """False if the names are those of the `people` in another order."""
    families = people.fid or people.iid
    pasted = [f"{fid}_{iid}" for fid, iid in zip(families, people.iid, strict=True)]
    spellings = [own for own in (people.iid, pasted, families) if set(own) == set(names)]
    return not spellings or names in spellings
