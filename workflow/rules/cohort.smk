# From the user's files to the analysis sample.


rule demo_cohort:
    input:
        unpack(plan.inputs("demo_cohort")),
    output:
        cohort=plan.tasks.demo_files,
        receipt=plan.demo.receipt("demo_cohort"),
    log:
        plan.demo.log("demo_cohort"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("demo_cohort"),
    params:
        order=plan.order("demo_cohort"),
    message:
        "Build the synthetic cohort as PLINK and phenotype files"
    shell:
        COMMAND


rule read_genotypes:
    input:
        unpack(plan.inputs("read_genotypes", "{analysis}")),
    output:
        genotypes=analysis.private("genotypes.npz"),
        receipt=analysis.receipt("read_genotypes"),
    log:
        analysis.log("read_genotypes"),
    wildcard_constraints:
        analysis=plan.having("analysis", "phenome"),
    threads: 1
    resources:
        **plan.resources("read_genotypes", "{analysis}"),
    params:
        order=plan.order("read_genotypes", "{analysis}"),
    message:
        "{wildcards.analysis}: find the index variants in the genotypes, and read their dosages"
    shell:
        COMMAND


rule read_phenotypes:
    input:
        unpack(plan.inputs("read_phenotypes", "{analysis}")),
    output:
        phenotypes=analysis.private("phenotypes.npz"),
        receipt=analysis.receipt("read_phenotypes"),
    log:
        analysis.log("read_phenotypes"),
    wildcard_constraints:
        analysis=plan.having("analysis", "phenome"),
    group:
        "sample"
    threads: 1
    resources:
        **plan.resources("read_phenotypes", "{analysis}"),
    params:
        order=plan.order("read_phenotypes", "{analysis}"),
    message:
        "{wildcards.analysis}: read the used columns of the phenotype files"
    shell:
        COMMAND


rule harmonize:
    input:
        unpack(plan.inputs("harmonize", "{analysis}")),
    output:
        harmonized=analysis.private("harmonized.npz"),
        receipt=analysis.receipt("harmonize"),
    log:
        analysis.log("harmonize"),
    wildcard_constraints:
        analysis=plan.having("analysis", "phenome"),
    group:
        "sample"
    threads: 1
    resources:
        **plan.resources("harmonize", "{analysis}"),
    params:
        order=plan.order("harmonize", "{analysis}"),
    message:
        "{wildcards.analysis}: match people and alleles, and choose the instruments"
    shell:
        COMMAND


rule form_sample:
    input:
        unpack(plan.inputs("form_sample", "{analysis}")),
    output:
        sample=analysis.private("sample.npz"),
        cohort=analysis.stored("cohort"),
        receipt=analysis.receipt("form_sample"),
    log:
        analysis.log("form_sample"),
    wildcard_constraints:
        analysis=plan.having("analysis"),
    group:
        "sample"
    threads: 1
    resources:
        **plan.resources("form_sample", "{analysis}"),
    params:
        order=plan.order("form_sample", "{analysis}"),
    message:
        "{wildcards.analysis}: keep the complete cases, and code the covariates"
    shell:
        COMMAND
