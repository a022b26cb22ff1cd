# The estimators, and the two validation studies on the same sample.


rule team_iv_votes:
    input:
        **plan.tracked(
            sample=analysis.private("sample.npz"),
        ),
    output:
        votes=analysis.votes("{batch}"),
        receipt=analysis.receipt("team_iv_batches/{batch}"),
    log:
        analysis.log("team_iv_votes_{batch}"),
    wildcard_constraints:
        analysis=plan.having("analysis"),
        batch=r"\d+-\d+",
    threads: plan.threads("team_iv_votes")
    resources:
        **plan.resources("team_iv_votes"),
    params:
        job=plan.step("team_iv_votes", "fit.vote", votes_settings),
    message:
        "{wildcards.analysis}: fit one part of TEAM-IV's windows ({wildcards.batch})"
    shell:
        COMMAND


rule estimate:
    input:
        **plan.tracked(
            sample=analysis.private("sample.npz"),
            votes=vote_batches,
        ),
    output:
        fits=analysis.stored("fits"),
        reduced_form=analysis.reduced_form,
        receipt=analysis.receipt("estimate"),
    log:
        analysis.log("estimate"),
    wildcard_constraints:
        analysis=plan.having("analysis"),
    threads: plan.threads("estimate")
    resources:
        **plan.resources("estimate"),
    params:
        job=plan.step("estimate", "fit.estimate", config_slice(FitJob)),
    message:
        "{wildcards.analysis}: fit every method to the observed data"
    shell:
        COMMAND


rule estimate_strata:
    input:
        **plan.tracked(
            sample=analysis.private("sample.npz"),
            cohort=analysis.stored("cohort"),
            fits=analysis.stored("fits"),
            phenotypes=analysis.private("phenotypes.npz"),
            genotypes=dosages,
            people_lists=user_files(*PeopleLists.model_fields),
        ),
    output:
        strata=analysis.stored("strata"),
        receipt=analysis.receipt("estimate_strata"),
    log:
        analysis.log("estimate_strata"),
    wildcard_constraints:
        analysis=plan.having("strata"),
    threads: plan.threads("estimate_strata")
    resources:
        **plan.resources("estimate_strata"),
    params:
        job=plan.step("estimate_strata", "fit.estimate_strata", strata_settings),
    message:
        "{wildcards.analysis}: fit every method within each stratum"
    shell:
        COMMAND


rule stress_test:
    input:
        **plan.tracked(
            sample=analysis.private("sample.npz"),
        ),
    output:
        batch=analysis.batch("stress_test", "{batch}"),
        receipt=analysis.receipt("stress_test_batches/{batch}"),
    log:
        analysis.log("stress_test_{batch}"),
    wildcard_constraints:
        analysis=plan.having("stress_test"),
        batch=r"\d+-\d+",
    threads: plan.threads("stress_test")
    resources:
        **plan.resources("stress_test"),
    params:
        job=plan.step(
            "stress_test", "replicate.run_stress_test", study_batch(StressTestBatch, "stress_test")
        ),
    message:
        "{wildcards.analysis}: run a batch of replications with pseudo-instruments ({wildcards.batch})"
    shell:
        COMMAND


rule semi_synthetic:
    input:
        **plan.tracked(
            sample=analysis.private("sample.npz"),
        ),
    output:
        batch=analysis.batch("semi_synthetic", "{batch}"),
        receipt=analysis.receipt("semi_synthetic_batches/{batch}"),
    log:
        analysis.log("semi_synthetic_{batch}"),
    wildcard_constraints:
        analysis=plan.having("semi_synthetic"),
        batch=r"\d+-\d+",
    threads: plan.threads("semi_synthetic")
    resources:
        **plan.resources("semi_synthetic"),
    params:
        job=plan.step(
            "semi_synthetic",
            "replicate.run_semi_synthetic",
            study_batch(SemiSyntheticBatch, "semi_synthetic"),
        ),
    message:
        "{wildcards.analysis}: run a batch of replications with a drawn outcome ({wildcards.batch})"
    shell:
        COMMAND


rule summarize_study:
    input:
        **plan.tracked(
            batches=study_batches,
        ),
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
        **plan.resources("summarize_study"),
    params:
        job=plan.step("summarize_study", "replicate.summarize", summary_settings),
    message:
        "{wildcards.analysis}: gather a study's batches"
    shell:
        COMMAND
