"""What `teamiv check` says of a list of outcomes."""

from collections.abc import Callable, Iterator

from teamiv.cohort.phenome.samples import OutcomeSamples
from teamiv.cohort.sample import Sample
from teamiv.cohort.variants.extraction import Genotypes
from teamiv.config.jobs import FitJob, OutcomesJob
from teamiv.findings import Finding
from teamiv.io.notes import Problems, some
from teamiv.wording import as_line

_AT_ONCE = 64
"""Outcomes whose text is held together."""

Power = Callable[[Sample, FitJob], list[str]]
"""Gives lines on what a sample could detect, and on the checks of its design."""


def check_outcomes(
    genotypes: Genotypes, job: OutcomesJob, told: list[Finding], problems: Problems, power: Power
) -> tuple[list[str], list[str]]:
    """Lines of text, and the outcomes that will have no sample. `told` are notes shown already."""
    names, sizes, faults = list(job.outcomes), [], {}
    powers: list[str] = []
    of_shared: list[str] = []
    warnings: dict[str, list[str]] = {}
    for start in range(0, len(names), _AT_ONCE):
        samples = OutcomeSamples(genotypes, job.only(names[start : start + _AT_ONCE]))
        if not start and (shared := samples.shared()):
            of_shared = power(shared, job.fit)
        for name, attempt in samples:
            if attempt.formed:
                sizes.append(attempt.formed.record["n"])
                fit = job.fit.model_copy(update={"outcome": name})
                powers.extend(f"  {name}: {line}" for line in power(attempt.formed.sample, fit))
            elif attempt.fault:
                faults[name] = attempt.fault
            for note in attempt.notes:
                if note.is_warning and note not in told:
                    warnings.setdefault(as_line(note), []).append(name)
    if not sizes:
        problems += [text for fault in faults.values() for text in fault.marked]

    def lines() -> Iterator[str]:
        yield from of_shared
        yield f"Outcomes: {len(sizes):,} of {len(names):,} can be analysed"
        yield from (f"  {note}" for note in job.notes)
        if sizes:
            yield f"  They have {min(sizes):,} to {max(sizes):,} people each."
        yield from powers
        for name, fault in faults.items():
            yield f"  {name} will have no estimate: {'; '.join(fault.problems)}"
        yield from (f"  {some(outcomes)}: {note}" for note, outcomes in warnings.items())

    return list(lines()), list(faults)
