"""The tables that describe the sample, in the layouts of the paper's MESA section."""

import re
from typing import Any

import pandas as pd

from teamiv.report.numbers import DASH, count, fixed, is_missing, mean_and_sd, percent
from teamiv.report.tables.table import Row, Table, rows_of
from teamiv.report.view import View, code_value
from teamiv.report.vocabulary import MASKED, masking_note

_UNSHOWN = "Steps that removed nobody are not shown."
_COMPONENT = re.compile(r"pc_?\d+", re.IGNORECASE)


def analysis_structure(view: View) -> Table:
    analysis, L = view.analysis, view.cohort.n_instruments
    seen = "Syn" if view.synthetic else "Obs"
    known = (analysis.true_effect is not None) + (analysis.true_invalid is not None)
    rows = [
        [
            *("Empirical analysis", seen, seen, seen, ("No", "Partial", "Yes")[known]),
            f"Estimate the effect of {view.exposures} on {view.outcome}, and flag instruments "
            "that look invalid.",
        ]
    ]
    if "stress_test" in view.settings.studies:
        mixed = f"{L} {seen.lower()}, {view.settings.pseudo_instruments or L} pseudo"
        purpose = "See whether instruments built from the outcome are caught."
        rows.append(["Pseudo-instrument stress test", seen, seen, mixed, "Partial", purpose])
    if "semi_synthetic" in view.settings.studies:
        purpose = "Measure error and classification where the effect and invalid set are known."
        rows.append(["Semi-synthetic outcomes", "Sim", seen, seen, "Yes", purpose])
    source = "Syn, taken from the synthetic cohort" if view.synthetic else "Obs, observed"
    return Table(
        pd.DataFrame(rows, columns=["component", "y", "d", "z", "ground_truth", "purpose"]),
        "The analyses that were run.",
        ["Component", "y", "d", "Z", "Ground\ntruth", "Purpose"],
        "pccccp",
        rows_of(rows),
        [
            f"y, outcome; d, exposure; Z, instruments. {source}; Sim, simulated. In the stress "
            "test only the pseudo-instruments' status is known."
        ],
    )


def sample_characteristics(view: View) -> Table:
    data = view.cohort.sample_characteristics
    rows, blocks, components = [], [], False
    for column, block in data.groupby("variable", sort=False):
        names = view.variable(column).levels
        place = {code_value(code): (rank, name) for rank, (code, name) in enumerate(names.items())}
        ranked = [place.get(code_value(level), (len(place), level)) for level in block.level]
        block = block.assign(
            label=view.label(column),
            unit=view.unit(column),
            level_label=[name for _, name in ranked],
            rank=[rank for rank, _ in ranked],
        )
        block = block.sort_values("rank", kind="stable").drop(columns="rank")
        blocks.append(block)
        first = block.iloc[0]
        if first.role == "covariate" and _COMPONENT.fullmatch(column):
            components = True
        elif first.level == "":
            summary = mean_and_sd(first["mean"], first.sd)
            summary = MASKED if summary == DASH and first.get("masked") else summary
            rows.append(Row([view.with_unit(column), summary, _people(first.missing)]))
        else:
            rows.append(Row([view.with_unit(column), "", _people(first.missing)]))
            rows += [
                Row([level.level_label, _share(level.n, level.share), ""], True)
                for level in block.itertuples()
            ]
    return Table(
        pd.concat(blocks),
        "Sample characteristics.",
        ["Characteristic", f"Overall; N = {count(view.cohort.n)}", "Missing"],
        "lcr",
        rows,
        [
            "Mean (SD), or n (% of those with a value)."
            + (" Principal components are not shown." if components else ""),
            masking(view, data),
        ],
        ["masked"],
    )


def snp_summary(view: View) -> Table:
    data = view.cohort.snp_summary

    def cells(row: Any) -> list[str]:
        a, b = row.major_allele, row.minor_allele
        return [
            row.variant,
            _share(row.n_major, row.share_major, f"{a}/{a}"),
            _share(row.n_het, row.share_het, f"{a}/{b}"),
            _share(row.n_minor, row.share_minor, f"{b}/{b}"),
            f"{fixed(row.maf, 3)} ({fixed(row.maf_se, 3)})",
        ]

    return Table(
        data,
        f"The instruments for {view.exposures}.",
        ["Instrument", "Major alleles", "Heterozygote", "Minor alleles", "MAF (SE)"],
        "lcccc",
        rows_of(map(cells, data.itertuples())),
        [
            "Count (% of the n people with a call; genotype), before missing calls were filled. "
            "MAF, minor allele frequency; its SE is the root of MAF(1 − MAF)/2n.",
            masking(view, data),
        ],
        ["masked"],
    )


def sample_flow(view: View) -> Table:
    data = view.cohort.sample_flow
    shown = data[(data.removed != 0) | (data.index == 0)]
    return Table(
        data,
        "From the files to the analysis sample.",
        ["Step", "Removed", "Remaining"],
        "prr",
        rows_of([r.step, _people(r.removed), _people(r.remaining)] for r in shown.itertuples()),
        [_UNSHOWN if len(shown) < len(data) else "", masking(view, data)],
        ["masked"],
    )


def harmonization(view: View) -> Table:
    data = view.cohort.harmonization
    unlisted = view.cohort.above_threshold_unlisted
    text = data[["variant", "status", "reason", "counted_allele", "flags", "detail"]].fillna("")
    return Table(
        data,
        "What became of each index variant.",
        ["Variant", "Status", "Counted\nallele", "Frequency", "Remarks"],
        "llcrp",
        rows_of(
            [
                row.variant,
                row.status,
                row.counted_allele or DASH,
                fixed(frequency, 3),
                "; ".join(filter(None, [row.reason, row.flags.replace(",", ", "), row.detail])),
            ]
            for row, frequency in zip(text.itertuples(), data.frequency, strict=True)
        ),
        [f"{count(unlisted)} further rows were above the p-value threshold." if unlisted else ""],
        ["proxy", "proxy_r2", "lifted_position", "index_file", *data.filter(regex="^weight")],
    )


def _people(number: Any) -> str:
    return MASKED if is_missing(number) else count(number)


def _share(number: Any, share: Any, *more: str) -> str:
    about = "; ".join(more if is_missing(share) else [percent(share), *more])
    return _people(number) + (f" ({about})" if about else "")


def masking(view: View, data: pd.DataFrame) -> str:
    return masking_note(view.min_cell) if "masked" in data and data.masked.any() else ""
