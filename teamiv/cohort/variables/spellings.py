"""Find two levels of a column of text that mean the same."""

import re
import unicodedata
from collections.abc import Sequence

_SYNONYMS = (
    ("male", "m", "man", "men", "males", "boy"),
    ("female", "f", "woman", "women", "females", "girl"),
    ("yes", "y", "true"),
    ("no", "n", "false"),
)
_USUAL = {word: words[0] for words in _SYNONYMS for word in words}


def _spelling(level: str) -> str:
    """Without its case, its spacing, and the dashes between words."""
    text = unicodedata.normalize("NFKC", level).casefold().rstrip(".")
    text = re.sub(r"(?<=[^\W\d]{2})[-_ ]+(?=[^\W\d]{2})", "", " ".join(text.split()))
    return _USUAL.get(text, text)


def twins(levels: Sequence[str]) -> tuple[str, str] | None:
    """The first two that are one level in two spellings, as are M, Male and male."""
    seen: dict[str, str] = {}
    for level in levels:
        if (earlier := seen.setdefault(_spelling(level), level)) != level:
            return earlier, level
    return None


def abbreviated(levels: Sequence[str]) -> list[tuple[str, str]]:
    """Each single letter with a word that it may stand for, if all such letters have one."""
    words = [level for level in levels if len(level) > 2 and level.isalpha()]
    letters = [level for level in levels if len(level) == 1 and level.isalpha()]
    full = [next((w for w in words if w[0].lower() == one.lower()), "") for one in letters]
    return list(zip(letters, full, strict=True)) if all(full) else []
