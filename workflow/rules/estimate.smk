# The estimators, and the two validation studies on the same sample.


rule team_iv_votes:
    input:
        unpack(plan.inputs("vote", "{analysis}", "{batch}")),
    output:
        votes=analysis.votes("{batch}"),
        receipt=analysis.receipt("team_iv_batches/{batch}"),
    log:
        analysis.log("team_iv_votes_{batch}"),
    wildcard_constraints:
        analysis=plan.having("analysis"),
        batch=r"\d+-\d+",
    threads: plan.threads("vote", "{analysis}", "{batch}")
    resources:
        **plan.resources("vote", "{analysis}", "{batch}"),
    params:
        order=plan.order("vote", "{analysis}", "{batch}"),
    message:
        "{wildcards.analysis}: fit one part of TEAM-IV's windows ({wildcards.batch})"
    shell:
        COMMAND


rule estimate:
    input:
        unpack(plan.inputs("estimate", "{analysis}")),
    output:
        fits=analysis.stored("fits"),
        receipt=analysis.receipt("estimate"),
    log:
        analysis.log("estimate"),
    wildcard_constraints:
        analysis=plan.having("analysis"),
    threads: plan.threads("estimate", "{analysis}")
    resources:
        **plan.resources("estimate", "{analysis}"),
    params:
        order=plan.order("estimate", "{analysis}"),
    message:
        "{wildcards.analysis}: fit every method to the observed data"
    shell:
        COMMAND


rule estimate_strata:
    input:
        unpack(plan.inputs("estimate_strata", "{analysis}")),
    output:
        strata=analysis.stored("strata"),
        receipt=analysis.receipt("estimate_strata"),
    log:
        analysis.log("estimate_strata"),
    wildcard_constraints:
        analysis=plan.having("strata"),
    threads: plan.threads("estimate_strata", "{analysis}")
    resources:
        **plan.resources("estimate_strata", "{analysis}"),
    params:
        order=plan.order("estimate_strata", "{analysis}"),
    message:
        "{wildcards.analysis}: fit every method within each stratum"
    shell:
        COMMAND


rule stress_test:
    input:
        unpack(plan.inputs("batch", "{analysis}", "stress_test", "{batch}")),
    output:
        batch=analysis.batch("stress_test", "{batch}"),
        receipt=analysis.receipt("stress_test_batches/{batch}"),
    log:
        analysis.log("stress_test_{batch}"),
    wildcard_constraints:
        analysis=plan.having("stress_test"),
        batch=r"\d+-\d+",
    threads: plan.threads("batch", "{analysis}", "stress_test", "{batch}")
    resources:
        **plan.resources("batch", "{analysis}", "stress_test", "{batch}"),
    params:
        order=plan.order("batch", "{analysis}", "stress_test", "{batch}"),
    message:
        "{wildcards.analysis}: run a batch of replications with pseudo-instruments ({wildcards.batch})"
    shell:
        COMMAND


rule semi_synthetic:
    input:
        unpack(plan.inputs("batch", "{analysis}", "semi_synthetic", "{batch}")),
    output:
        batch=analysis.batch("semi_synthetic", "{batch}"),
        receipt=analysis.receipt("semi_synthetic_batches/{batch}"),
    log:
        analysis.log("semi_synthetic_{batch}"),
    wildcard_constraints:
        analysis=plan.having("semi_synthetic"),
        batch=r"\d+-\d+",
    threads: plan.threads("batch", "{analysis}", "semi_synthetic", "{batch}")
    resources:
        **plan.resources("batch", "{analysis}", "semi_synthetic", "{batch}"),
    params:
        order=plan.order("batch", "{analysis}", "semi_synthetic", "{batch}"),
    message:
        "{wildcards.analysis}: run a batch of replications with a drawn outcome ({wildcards.batch})"
    shell:
        COMMAND


rule summarize_study:
    input:
        unpack(plan.inputs("summarize", "{analysis}", "{study}")),
    output:
        summary=analysis.stored("{study}"),
        receipt=analysis.receipt("summarize_{study}"),
    log:
        analysis.log("summarize_{study}"),
    wildcard_constraints:
        analysis=plan.having("analysis"),
        study="stress_test|semi_synthetic",
    localrule: True
    threads: 1
    resources:
        **plan.resources("summarize", "{analysis}", "{study}"),
    params:
        order=plan.order("summarize", "{analysis}", "{study}"),
    message:
        "{wildcards.analysis}: gather a study's batches"
    shell:
        COMMAND
