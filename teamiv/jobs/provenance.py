"""What is needed to repeat a run, or to see that two runs had the same inputs."""

from collections.abc import Sequence
from typing import Any

from teamiv.config import Config
from teamiv.jobs.fingerprints import versions
from teamiv.layout import RESULTS_FORMAT
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.view import View


def provenance(
    config: Config, views: Sequence[View | PhenomeView], leftovers: list[str]
) -> dict[str, Any]:
    patterns = {v.name: v.job.notes for v in views if isinstance(v, PhenomeView) and v.job.notes}
    return {
        "format_version": RESULTS_FORMAT,
        "synthetic": config.is_synthetic or not views,
        "seed": config.seed,
        "versions": versions(),
        "fitted_with": {view.name: view.fits.origin.versions for view in views},
        "config": config.model_dump(mode="json"),
        **({"outcome_patterns": patterns} if patterns else {}),
        "not_current": leftovers,
        "inputs": [
            {"analysis": view.name, **row}
            for view in views
            for row in view.cohort.inputs.to_dict("records")
        ],
    }
