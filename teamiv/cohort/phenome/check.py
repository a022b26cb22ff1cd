"""What `teamiv check` says of a list of outcomes."""

from collections.abc import Iterator

from teamiv.cohort.phenome.samples import Samples
from teamiv.cohort.variants.extraction import Genotypes
from teamiv.config.jobs import OutcomesJob
from teamiv.io.notes import WARNING, Problems, counted, some

_AT_ONCE = 64
"""Outcomes whose text is held together."""


def check_outcomes(
    genotypes: Genotypes, job: OutcomesJob, told: list[str], problems: Problems
) -> tuple[list[str], list[str]]:
    """Lines of text, and the outcomes that will have no sample. `told` are notes shown already."""
    names, sizes, faults = list(job.outcomes), [], {}
    warnings: dict[str, list[str]] = {}
    for start in range(0, len(names), _AT_ONCE):
        each = [job.alone(name) for name in names[start : start + _AT_ONCE]]
        samples = Samples(genotypes, job.sample, each)
        for own in each:
            attempt = samples.attempt(own)
            if attempt.formed:
                sizes.append(attempt.formed.record["n"])
            elif attempt.fault:
                faults[own.outcome] = attempt.fault
            for note in attempt.notes:
                if note.startswith(WARNING) and note not in told:
                    warnings.setdefault(note, []).append(own.outcome)
    if not sizes:
        problems += [text for fault in faults.values() for text in fault.marked]

    def lines() -> Iterator[str]:
        yield f"Outcomes: {len(sizes):,} of {len(names):,} can be analysed"
        yield from (f"  {note}" for note in job.notes)
        if sizes:
            yield f"  They have {min(sizes):,} to {counted(max(sizes), 'person', 'people')} each."
        for name, fault in faults.items():
            yield f"  {name} will have no estimate: {'; '.join(fault.problems)}"
        yield from (f"  {some(outcomes)}: {note}" for note, outcomes in warnings.items())

    return list(lines()), list(faults)
