"""What the jobs on summary data cost, from the sizes and heads of their files."""

from pathlib import Path

from teamiv.config import Config
from teamiv.config.jobs import PoolingJob, TwoSampleJob
from teamiv.config.summaries import Pooling
from teamiv.errors import InputError
from teamiv.estimators.method import Size
from teamiv.estimators.registry import METHODS
from teamiv.io.text import unpacked_start
from teamiv.jobs import costs
from teamiv.jobs.costs import Cost

_HEAD = 2**21  # bytes of a summary file's text, within which its variants are listed
_UNPACKED = 6  # a gzipped table's size, over the file's


def cost_of(config: Config, name: str, size: Size) -> Cost:
    if isinstance(config.analyses[name], Pooling):
        paths = list(config.slice(PoolingJob, name).cohorts.values())
        L = max(50, _variants_in(max(paths, key=_bytes)))
        fit = METHODS["team_mixture"].seconds(Size(0, L))
        each = Cost(2 * fit + 6e-7 * L**2 + 1e-9 * L**3, 5e-5 * L**2)
        return Cost(len(paths) * each.seconds, (len(paths) + 10) * each.megabytes)
    settings = config.slice(TwoSampleJob, name)
    paths = [
        settings.outcome_gwas or "",
        *(() if name in config.cohort_analyses else settings.index_variants),
    ]
    text = sum(_bytes(path) * (_UNPACKED if path.endswith(".gz") else 1) for path in paths)
    return costs.loading(size).then(costs.reading_text(0, 0, text)).then(Cost(1, 100))


def _variants_in(path: str) -> int:
    """0 for a file that cannot be read, of which the job itself will tell."""
    try:
        return unpacked_start(Path(path), _HEAD).count(b'"dosage_sd"')
    except InputError:
        return 0


def _bytes(path: str) -> int:
    """0 for one that this run has yet to write."""
    return Path(path).stat().st_size if Path(path).is_file() else 0
