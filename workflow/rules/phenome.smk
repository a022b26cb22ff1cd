# An analysis with a list of outcomes. It reads and harmonizes by the rules of any other.


rule describe_sample:
    input:
        **plan.tracked(
            phenotypes=analysis.private("phenotypes.npz"),
            harmonized=analysis.private("harmonized.npz"),
        ),
    output:
        cohort=analysis.stored("cohort"),
        receipt=analysis.receipt("describe_sample"),
    log:
        analysis.log("describe_sample"),
    wildcard_constraints:
        analysis=plan.having("phenome"),
    group:
        "sample"
    threads: 1
    resources:
        **plan.resources("describe_sample"),
    params:
        job=plan.step("describe_sample", "cohort.describe_sample", config_slice(SampleSettings)),
    message:
        "{wildcards.analysis}: describe the people and instruments that the outcomes share"
    shell:
        COMMAND


# Each batch reads its own outcomes' columns, so that it follows no job that knows the list.
rule estimate_outcomes:
    input:
        **plan.tracked(
            cohort=analysis.stored("cohort"),
            genotypes=dosages,
            phenotypes=user_files("phenotypes"),
            records=records,
            people_lists=user_files(*PeopleLists.model_fields),
        ),
    output:
        batch=analysis.batch("phenome", "{batch}"),
        receipt=analysis.receipt("phenome_batches/{batch}"),
    log:
        analysis.log("estimate_outcomes_{batch}"),
    wildcard_constraints:
        analysis=plan.having("phenome"),
        batch=r"\d+-\d+",
    threads: plan.threads("estimate_outcomes")
    resources:
        **plan.resources("estimate_outcomes"),
    params:
        job=plan.step("estimate_outcomes", "fit.estimate_outcomes", outcomes_settings),
    message:
        "{wildcards.analysis}: fit every method to a batch of outcomes ({wildcards.batch})"
    shell:
        COMMAND


rule gather_outcomes:
    input:
        **plan.tracked(
            batches=outcome_batches,
        ),
    output:
        phenome=analysis.stored("phenome"),
        receipt=analysis.receipt("gather_outcomes"),
    log:
        analysis.log("gather_outcomes"),
    wildcard_constraints:
        analysis=plan.having("phenome"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("gather_outcomes"),
    params:
        job=plan.step("gather_outcomes", "fit.gather_outcomes", outcomes_settings),
    message:
        "{wildcards.analysis}: gather the outcomes, and work out their q-values"
    shell:
        COMMAND


rule draw_phenome:
    input:
        **plan.tracked(
            cohort=analysis.stored("cohort"),
            phenome=analysis.stored("phenome"),
        ),
    output:
        summary=analysis.summary,
        tables=analysis.tables("phenome"),
        pdf=analysis.figures(FIGURES["phenome"], ["pdf"]),
        png=captioned(analysis, FIGURES["phenome"], "{analysis}"),
        receipt=analysis.receipt("draw_phenome"),
    log:
        analysis.log("draw_phenome"),
    wildcard_constraints:
        analysis=plan.having("phenome"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw_phenome"),
    params:
        job=plan.step("draw_phenome", "draw.draw_analysis", presentation),
    message:
        "{wildcards.analysis}: write the tables and the figure of all outcomes"
    shell:
        COMMAND
