"""Read a thin sample of other variants beside the instruments, to see ancestry by."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from teamiv.cohort.evidence.records import NO_CALL, Background
from teamiv.cohort.people.joining import Rows
from teamiv.errors import InputError
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.readers import Reader
from teamiv.io.genotypes.sites import Site
from teamiv.io.notes import gathering_notes

ENOUGH_VARIANTS = 400
"""With the instruments. More would show finer structure, at a cost that grows as their square."""
_MOST_CALLS = {"bed": 4e7, "pgen": 4e7}
_MOST_CALLS_OTHERWISE = 5e6  # these forms are many times slower to decode
_SOON_READ = 2**25  # bytes


def can_be_sampled(filesets: Iterable[Fileset]) -> bool:
    """Whether a few more variants can be read without another pass through a large file."""
    slow = [
        fileset
        for fileset in filesets
        if fileset.form not in _MOST_CALLS and not (fileset.form == "bgen" and fileset.index)
    ]
    return sum(fileset.calls.stat().st_size for fileset in slow) < _SOON_READ


def read_background(
    sites: Sequence[Site],
    readers: Sequence[Reader],
    rows: Mapping[int, Rows],
    form: str,
    people: int,
    instruments: int,
) -> Background:
    """Evenly from these sites. `rows` place each reader's people among all `people`."""
    usable = [site for site in sites if site.chromosome.isdecimal() and len(site.alleles) == 2]
    affordable = int(_MOST_CALLS.get(form, _MOST_CALLS_OTHERWISE) / people)
    count = max(0, min(len(usable), ENOUGH_VARIANTS - instruments, affordable))
    chosen = [usable[k * len(usable) // count] for k in range(count)]
    calls, kept = np.full((count, people), NO_CALL, np.int8), list[Site]()
    for number in rows:
        reader = readers[number]
        own = sorted((site for site in chosen if site.fileset == number), key=lambda s: s.row)
        picks = [(site.row, 0) for site in own]
        # No estimate uses these variants, so a fault in one must neither stop a run nor be told.
        with suppress(InputError), gathering_notes(log=False):
            for site, read in zip(own, reader.dosages(picks) if own else (), strict=True):
                copies = np.rint(read.copies)
                copies[np.isnan(copies)] = NO_CALL
                calls[len(kept), rows[number]] = copies
                kept.append(site)
    places = [site.chromosome for site in kept], [site.position for site in kept]
    return Background(calls[: len(kept)], *places)
