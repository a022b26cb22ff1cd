# An analysis with a list of outcomes. It reads and harmonizes by the rules of any other.


rule describe_sample:
    input:
        unpack(plan.inputs("form_sample", "{analysis}")),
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
        **plan.resources("form_sample", "{analysis}"),
    params:
        order=plan.order("form_sample", "{analysis}"),
    message:
        "{wildcards.analysis}: describe the people and instruments that the outcomes share"
    shell:
        COMMAND


rule estimate_outcomes:
    input:
        unpack(plan.inputs("estimate_outcomes", "{analysis}", "{batch}")),
    output:
        batch=analysis.batch("phenome", "{batch}"),
        receipt=analysis.receipt("phenome_batches/{batch}"),
    log:
        analysis.log("estimate_outcomes_{batch}"),
    wildcard_constraints:
        analysis=plan.having("phenome"),
        batch=r"\d+-\d+",
    threads: plan.threads("estimate_outcomes", "{analysis}", "{batch}")
    resources:
        **plan.resources("estimate_outcomes", "{analysis}", "{batch}"),
    params:
        order=plan.order("estimate_outcomes", "{analysis}", "{batch}"),
    message:
        "{wildcards.analysis}: fit every method to a batch of outcomes ({wildcards.batch})"
    shell:
        COMMAND


rule gather_outcomes:
    input:
        unpack(plan.inputs("gather_outcomes", "{analysis}")),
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
        **plan.resources("gather_outcomes", "{analysis}"),
    params:
        order=plan.order("gather_outcomes", "{analysis}"),
    message:
        "{wildcards.analysis}: gather the outcomes, and work out their q-values"
    shell:
        COMMAND


rule draw_phenome:
    input:
        unpack(plan.inputs("draw", "{analysis}", "phenome")),
    output:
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
        **plan.resources("draw", "{analysis}", "phenome"),
    params:
        order=plan.order("draw", "{analysis}", "phenome"),
    message:
        "{wildcards.analysis}: write the tables and the figure of all outcomes"
    shell:
        COMMAND
