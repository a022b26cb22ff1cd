"""Short stand-ins for the content of files and for the code behind a job."""

import hashlib
import platform
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from teamiv import __version__

WHOLE = 256 * 2**20
"""Files up to this size are hashed whole."""
_BLOCKS, _BLOCK = 64, 2**16

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^\s*from (teamiv[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# The config takes only the estimators' names, and a note is put into words only for the log.
_NO_BEARING = {"teamiv.config": "teamiv.estimators", "teamiv.io.notes": "teamiv.wording"}
_LIBRARIES = (
    "bed-reader bgen jinja2 liftover matplotlib numba numpy openpyxl pandas pandas-plink pgenlib "
    "pyarrow pydantic pyreadstat pysam rdata scipy snakemake statsmodels"
)


def of_file(path: Path, *, ours: bool = False) -> str:
    """The SHA-256 of a small file. Of a large one, that of its size, spaced blocks and dates.

    An edit between the blocks still moves the status-change time, which `touch` cannot set back.
    The files that teamiv wrote are `ours`: nobody edits those, and they may be copied freely.
    """
    status = path.stat()
    with path.open("rb") as handle:
        if status.st_size <= WHOLE:
            return "sha256:" + hashlib.file_digest(handle, "sha256").hexdigest()
        dates = () if ours else (status.st_mtime_ns, status.st_ctime_ns)
        digest = hashlib.sha256(repr((status.st_size, *dates)).encode())
        for k in range(_BLOCKS):
            handle.seek(k * (status.st_size - _BLOCK) // (_BLOCKS - 1))
            digest.update(handle.read(_BLOCK))
    return "sampled:" + digest.hexdigest()


@cache
def of_code(*modules: str) -> str:
    """A digest of these modules, of all in teamiv that they import, and of their templates."""
    digest = hashlib.sha256()
    for path in sources(modules):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def sources(modules: Iterable[str]) -> list[Path]:
    paths_by_name: dict[str, Path] = {}
    waiting = list(modules)
    while waiting:
        if (name := waiting.pop()) not in paths_by_name and (path := _source(name)):
            paths_by_name[name] = path
            imported = _imports(path) if name != "teamiv" else []  # it only re-exports, lazily
            for importer, unused in _NO_BEARING.items():
                imported = [m for m in imported if not (name.startswith(importer) and unused in m)]
            waiting += imported
    paths = [paths_by_name[name] for name in sorted(paths_by_name)]
    folders = dict.fromkeys(path.parent / "templates" for path in paths)
    return paths + [path for folder in folders for path in sorted(folder.glob("*"))]


def versions() -> dict[str, str]:
    installed = {"teamiv": __version__, "python": platform.python_version()}
    for name in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):
            installed[name] = metadata.version(name)
    return installed


@cache
def _source(module: str) -> Path | None:
    """None for a name that is no module, such as an imported function's."""
    top, *parts = module.split(".")
    if top != "teamiv":
        spec = find_spec(module)
        return Path(spec.origin) if spec and spec.origin else None
    # A listing, as some disks would find the file of a module `table` under the name `Table`.
    place = _PACKAGE.joinpath(*parts)
    names = {path.name for path in place.parent.glob("*")}
    if place.name in names:
        return place / "__init__.py"
    return place.with_suffix(".py") if f"{place.name}.py" in names else None


@cache
def _imports(path: Path) -> list[str]:
    def named(module: str, names: str) -> Iterator[str]:
        yield module
        if (source := _source(module)) and source.name == "__init__.py":
            yield from (f"{module}.{name}" for name in re.findall(r"\w+", names))

    statements = _IMPORT.findall(path.read_text(encoding="utf-8"))
    return [name for statement in statements for name in named(*statement)]
