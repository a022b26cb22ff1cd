# Analyses of summary data: several cohorts pooled, and two GWAS with or without a cohort.


rule pool_cohorts:
    input:
        **plan.tracked(
            cohorts=user_files("cohorts"),
            index_variants=user_files("index_variants"),
            exclude_variants=user_files("exclude_variants"),
        ),
    output:
        record=analysis.stored("pooled"),
        receipt=analysis.receipt("pool_cohorts"),
    log:
        analysis.log("pool_cohorts"),
    wildcard_constraints:
        analysis=plan.having("pooled"),
    threads: plan.threads("pool_cohorts")
    resources:
        **plan.resources("pool_cohorts"),
    params:
        job=plan.step("pool_cohorts", "summaries.pool_cohorts", config_slice(PoolingJob)),
    message:
        "{wildcards.analysis}: pool the cohorts' summaries, and fit once"
    shell:
        COMMAND


rule estimate_two_gwas:
    input:
        **plan.tracked(
            index_variants=user_files("index_variants"),
            outcome_gwas=user_files("outcome_gwas"),
            linkage_panel=user_files("linkage_panel"),
            exclude_variants=user_files("exclude_variants"),
        ),
    output:
        record=analysis.stored("two_gwas"),
        receipt=analysis.receipt("estimate_two_gwas"),
    log:
        analysis.log("estimate_two_gwas"),
    wildcard_constraints:
        analysis=plan.having("two_gwas"),
    threads: 1
    resources:
        **plan.resources("estimate_two_gwas"),
    params:
        job=plan.step("estimate_two_gwas", "summaries.estimate_two_gwas", config_slice(TwoGwasJob)),
    message:
        "{wildcards.analysis}: pair the two GWAS, and fit the two-sample methods"
    shell:
        COMMAND


rule estimate_two_samples:
    input:
        **plan.tracked(
            sample=analysis.private("sample.npz"),
            outcome_gwas=user_files("outcome_gwas"),
        ),
    output:
        record=analysis.stored("two_sample"),
        receipt=analysis.receipt("estimate_two_samples"),
    log:
        analysis.log("estimate_two_samples"),
    wildcard_constraints:
        analysis=plan.having("two_sample"),
    threads: 1
    resources:
        **plan.resources("estimate_two_samples"),
    params:
        job=plan.step(
            "estimate_two_samples", "summaries.estimate_two_samples", config_slice(TwoSampleJob)
        ),
    message:
        "{wildcards.analysis}: fit the two-sample methods on the cohort's instruments"
    shell:
        COMMAND


rule draw_pooled:
    input:
        **plan.tracked(
            pooled=analysis.stored("pooled"),
        ),
    output:
        tables=analysis.tables("pooled"),
        pdf=analysis.figures(FIGURES["pooled"], ["pdf"]),
        png=captioned(analysis, FIGURES["pooled"], "{analysis}"),
        receipt=analysis.receipt("draw_pooled"),
    log:
        analysis.log("draw_pooled"),
    wildcard_constraints:
        analysis=plan.having("pooled"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw_pooled"),
    params:
        job=plan.step("draw_pooled", "draw.draw_analysis", presentation),
    message:
        "{wildcards.analysis}: write the tables and figures of the pooled cohorts"
    shell:
        COMMAND


rule draw_two_gwas:
    input:
        **plan.tracked(
            two_gwas=analysis.stored("two_gwas"),
        ),
    output:
        tables=analysis.tables("two_gwas"),
        pdf=analysis.figures(FIGURES["two_gwas"], ["pdf"]),
        png=captioned(analysis, FIGURES["two_gwas"], "{analysis}"),
        receipt=analysis.receipt("draw_two_gwas"),
    log:
        analysis.log("draw_two_gwas"),
    wildcard_constraints:
        analysis=plan.having("two_gwas"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw_two_gwas"),
    params:
        job=plan.step("draw_two_gwas", "draw.draw_analysis", presentation),
    message:
        "{wildcards.analysis}: write the tables and figures of the two GWAS"
    shell:
        COMMAND


rule draw_two_sample:
    input:
        **plan.tracked(
            cohort=analysis.stored("cohort"),
            fits=analysis.stored("fits"),
            two_sample=analysis.stored("two_sample"),
        ),
    output:
        tables=analysis.tables("two_sample"),
        pdf=analysis.figures(FIGURES["two_sample"], ["pdf"]),
        png=captioned(analysis, FIGURES["two_sample"], "{analysis}"),
        receipt=analysis.receipt("draw_two_sample"),
    log:
        analysis.log("draw_two_sample"),
    wildcard_constraints:
        analysis=plan.having("two_sample"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw_two_sample"),
    params:
        job=plan.step("draw_two_sample", "draw.draw_analysis", presentation),
    message:
        "{wildcards.analysis}: write the two-sample table and figure"
    shell:
        COMMAND
