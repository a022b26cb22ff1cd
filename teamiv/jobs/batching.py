"""Cut a list of outcomes into jobs, so that a change to the list leaves most jobs as they were."""

import hashlib
from collections.abc import Callable, Iterable

_MOST_PARTS = 2**24


def batches_of(names: Iterable[str], fits: Callable[[list[str]], bool]) -> dict[str, list[str]]:
    """By PART-PARTS. A batch that is too large is halved by the next bit of its names' hashes.

    So neither the order of the names nor a name that falls elsewhere changes a batch.
    """
    hashes = {name: int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) for name in names}

    def split(members: list[str], part: int, parts: int) -> dict[str, list[str]]:
        if len(members) < 2 or parts >= _MOST_PARTS or fits(members):
            return {f"{part + 1}-{parts}": members} if members else {}
        batches: dict[str, list[str]] = {}
        for half in (part, part + parts):
            batches |= split(
                [m for m in members if hashes[m] % (2 * parts) == half], half, 2 * parts
            )
        return batches

    return split(sorted(hashes), 0, 1)
