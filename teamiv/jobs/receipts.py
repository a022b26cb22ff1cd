"""What made a job's files. Each job leaves a receipt, and freshness rests on nothing else."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self


@dataclass(frozen=True)
class Receipt:
    code: str
    """The fingerprint of the job's source."""
    settings: dict[str, Any]
    inputs: dict[str, str]
    """The fingerprint of each of the user's files that it read, by path."""
    after: list[str]
    """The digests of the receipts of the jobs whose files it read."""
    outputs: dict[str, str]
    """The fingerprint of each file that it wrote, by its path from the receipt's folder."""
    demo: bool
    origin: dict[str, Any]
    """The settings and inputs of this job and all before it, which its records carry too."""

    @property
    def text(self) -> str:
        return json.dumps(asdict(self), ensure_ascii=False, sort_keys=True) + "\n"

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None where there is no whole receipt, so that the job runs again."""
        try:
            return cls(**json.loads(path.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None
