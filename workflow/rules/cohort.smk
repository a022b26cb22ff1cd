# From the user's files to the analysis sample.


rule demo_cohort:
    output:
        plan.demo_files,
    log:
        plan.demo.log("demo_cohort"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("small"),
    params:
        settings=lambda w: plan.demo_settings(),
        code=plan.code["demo"],
    message:
        "Build the synthetic cohort as PLINK and phenotype files"
    shell:
        command("jobs.demo.write_cohort")


rule read_phenotypes:
    input:
        lambda w: plan.inputs(w.analysis, "phenotypes"),
    output:
        analysis.private("phenotypes.npz"),
    log:
        analysis.log("read_phenotypes"),
    group:
        "sample"
    threads: 1
    resources:
        **plan.resources("reading"),
    params:
        settings=lambda w: plan.sample_settings(w.analysis),
        code=plan.code["cohort"],
    message:
        "{wildcards.analysis}: read the used columns of the phenotype files"
    shell:
        command("jobs.cohort.read_phenotypes")


rule read_genotypes:
    input:
        lambda w: plan.inputs(w.analysis, "genotypes"),
    output:
        analysis.private("genotypes.npz"),
    log:
        analysis.log("read_genotypes"),
    group:
        "sample"
    threads: 1
    resources:
        **plan.resources("reading"),
    params:
        settings=lambda w: plan.sample_settings(w.analysis),
        code=plan.code["cohort"],
    message:
        "{wildcards.analysis}: find the index variants in the PLINK filesets, and read their dosages"
    shell:
        command("jobs.cohort.read_genotypes")


rule harmonize:
    input:
        analysis.private("phenotypes.npz"),
        analysis.private("genotypes.npz"),
        lambda w: plan.inputs(w.analysis, "sample_lists"),
    output:
        analysis.private("harmonized.npz"),
    log:
        analysis.log("harmonize"),
    group:
        "sample"
    threads: 1
    resources:
        **plan.resources("reading"),
    params:
        settings=lambda w: plan.sample_settings(w.analysis),
        code=plan.code["cohort"],
    message:
        "{wildcards.analysis}: match people and alleles, and choose the instruments"
    shell:
        command("jobs.cohort.harmonize")


rule form_sample:
    input:
        analysis.private("phenotypes.npz"),
        analysis.private("harmonized.npz"),
    output:
        analysis.private("sample.npz"),
        analysis.stored("cohort"),
    log:
        analysis.log("form_sample"),
    group:
        "sample"
    threads: 1
    resources:
        **plan.resources("reading"),
    params:
        settings=lambda w: plan.sample_settings(w.analysis),
        code=plan.code["cohort"],
    message:
        "{wildcards.analysis}: keep the complete cases, and partial out the covariates"
    shell:
        command("jobs.cohort.form_sample")
