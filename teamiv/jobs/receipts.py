"""What made a job's files. Each job leaves a receipt, and freshness rests on nothing else."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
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
    digest: str = field(default="", compare=False)
    """Of its file, once it has been read."""

    @property
    def text(self) -> str:
        content = {key: value for key, value in asdict(self).items() if key != "digest"}
        return json.dumps(content, ensure_ascii=False) + "\n"

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None where there is no whole receipt, so that the job runs again."""
        try:
            content = path.read_bytes()
            return cls(**json.loads(content), digest=hashlib.sha256(content).hexdigest()[:16])
        except (OSError, ValueError, TypeError):
            return None
