"""The analysis of two GWAS, alone or beside a cohort."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from teamiv.analysis.records import SummaryRecord
from teamiv.analysis.summaries.fitting import fit_summary
from teamiv.cohort.limits import MAX_INSTRUMENTS
from teamiv.cohort.two_samples.pairing import Pairs
from teamiv.errors import InputError
from teamiv.estimators.summaries.two_samples import two_sample_summary
from teamiv.io.notes import gathering_notes


def fit_two_samples(
    pair: Callable[[], Pairs], methods: Sequence[str], seed: int, region: Sequence[str]
) -> SummaryRecord:
    with gathering_notes() as notes:
        pairs = pair()
    if len(effects := pairs.effects) > MAX_INSTRUMENTS:
        raise InputError(
            f"{len(effects):,} variants remain, over the limit of {MAX_INSTRUMENTS:,} instruments; "
            "lower `p_threshold` or `max_r2`"
        )
    columns = {name: values.to_numpy() for name, values in effects.drop(columns="variant").items()}
    summary = two_sample_summary(
        **columns, correlation=pairs.correlation, names=effects.variant.tolist()
    )
    record = fit_summary(replace(summary, exposures=["exposure"]), methods, seed, region=region)
    marginal = effects.set_index("variant").add_prefix("marginal_")
    about = {"outcome_type": pairs.outcome_type, "outcome_trait": pairs.outcome_trait}
    return SummaryRecord(
        **vars(
            replace(
                record,
                findings=notes + record.findings,
                variants=record.variants.join(marginal, on="variant"),
            )
        ),
        about=about | {"is_linkage_known": pairs.is_linkage_known},
        harmonization=pairs.harmonization,
    )
