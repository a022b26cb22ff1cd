# The estimators, and the two validation studies on the same sample.


rule estimate:
    input:
        analysis.private("sample.npz"),
        analysis.stored("cohort"),
    output:
        analysis.stored("fits"),
    log:
        analysis.log("estimate"),
    threads: plan.threads("fit")
    resources:
        **plan.resources("fit"),
    params:
        settings=lambda w: plan.fit_settings(w.analysis),
        code=plan.code["fit"],
    message:
        "{wildcards.analysis}: fit every method to the observed data"
    shell:
        command("jobs.fit.estimate")


rule stress_test:
    input:
        analysis.private("sample.npz"),
        analysis.stored("cohort"),
    output:
        analysis.batch("stress_test", "{batch}"),
    log:
        analysis.log("stress_test_{batch}"),
    threads: plan.threads("stress_test")
    resources:
        **plan.resources("stress_test"),
    params:
        settings=lambda w: plan.batch_settings(w.analysis, "stress_test", w.batch),
        code=plan.code["fit"],
    message:
        "{wildcards.analysis}: run a batch of replications with pseudo-instruments ({wildcards.batch})"
    shell:
        command("jobs.replicate.run_stress_test")


rule semi_synthetic:
    input:
        analysis.private("sample.npz"),
        analysis.stored("cohort"),
    output:
        analysis.batch("semi_synthetic", "{batch}"),
    log:
        analysis.log("semi_synthetic_{batch}"),
    threads: plan.threads("semi_synthetic")
    resources:
        **plan.resources("semi_synthetic"),
    params:
        settings=lambda w: plan.batch_settings(w.analysis, "semi_synthetic", w.batch),
        code=plan.code["fit"],
    message:
        "{wildcards.analysis}: run a batch of replications with a drawn outcome ({wildcards.batch})"
    shell:
        command("jobs.replicate.run_semi_synthetic")


rule summarize_study:
    input:
        lambda w: plan.batch_files(w.analysis, w.study),
    output:
        analysis.stored("{study}"),
    log:
        analysis.log("summarize_{study}"),
    wildcard_constraints:
        study="stress_test|semi_synthetic",
    localrule: True
    threads: 1
    resources:
        **plan.resources("small"),
    params:
        settings=lambda w: plan.summary_settings(w.analysis, w.study),
        code=plan.code["fit"],
    message:
        "{wildcards.analysis}: gather a study's batches"
    shell:
        command("jobs.replicate.summarize")
