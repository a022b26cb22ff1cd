"""Lists that hold the lead variants of several traits."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io.notes import some, warn
from teamiv.io.text import caseless


class Traits:
    """Chooses the rows of the `wanted` traits, or of all where none is named."""

    def __init__(self, wanted: Sequence[str]) -> None:
        self._wanted = {caseless(name.strip(" .")): name for name in wanted}
        self._found: set[str] = set()
        self._every: dict[str, None] = {}
        self._counts: Counter[str] = Counter()

    def allows(self, cell: str, path: Path, line: int) -> bool:
        """A cell may list several traits, as LDL,TC does."""
        if self._wanted and not cell:
            raise InputError(f"{path}, line {line}: the trait is empty; fill it in on every row")
        self._every[cell] = None
        names = {caseless(name.strip(" .")) for name in (cell, *re.split(r"[,;|/]", cell))}
        self._found |= names
        if not self._wanted and cell:
            self._counts[cell] += 1
        return not self._wanted or not names.isdisjoint(self._wanted)

    def end_file(self, path: Path) -> None:
        """Warn if the rows that were let through are those of several traits."""
        counts, self._counts = self._counts, Counter()
        if len(set(map(caseless, counts))) > 1:
            traits = some([f"{name} ({count:,})" for name, count in counts.most_common()])
            warn(
                f"{path.name} lists the variants of several traits, and all are candidates: "
                f"{traits}. Name those of the exposure with `index_traits`."
            )

    def require_all_found(self) -> None:
        absent = [name for key, name in self._wanted.items() if key not in self._found]
        if absent and self._every:
            raise InputError(
                f"no index variant that passes `p_threshold` has the trait {some(absent)}; correct "
                f"`index_traits`: the traits are {some(list(self._every))}"
            )
