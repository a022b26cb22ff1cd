# From the user's files to the analysis sample.


rule demo_cohort:
    input:
        **plan.tracked(
            figures=bundled_files("mesa_summary.yaml", "ldl_index_variants.tsv"),
        ),
    output:
        cohort=[demo.private(name) for name in DEMO_FILES],
        receipt=demo.receipt("demo_cohort"),
    log:
        demo.log("demo_cohort"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("demo_cohort"),
    params:
        job=plan.step("demo_cohort", "demo.write_cohort", config_slice(Seeded)),
    message:
        "Build the synthetic cohort as PLINK and phenotype files"
    shell:
        COMMAND


rule read_genotypes:
    input:
        **plan.tracked(
            genotypes=user_files("genotypes"),
            index_variants=user_files("index_variants"),
            proxy_panel=user_files("proxies"),
            chain=user_files("chain"),
            exclusions=user_files("exclude_variants"),
        ),
    output:
        genotypes=analysis.private("genotypes.npz"),
        receipt=analysis.receipt("read_genotypes"),
    log:
        analysis.log("read_genotypes"),
    wildcard_constraints:
        analysis=plan.having("analysis", "phenome"),
    threads: 1
    resources:
        **plan.resources("read_genotypes"),
    params:
        job=plan.step("read_genotypes", "cohort.read_genotypes", config_slice(GenotypeSettings)),
    message:
        "{wildcards.analysis}: find the index variants in the genotypes, and read their dosages"
    shell:
        COMMAND


rule read_records:
    input:
        **plan.tracked(
            records=record_file,
        ),
    output:
        records=plan.output.records("{batch}"),
        receipt=plan.output.receipt("read_records_{batch}"),
    log:
        plan.output.log("read_records_{batch}"),
    wildcard_constraints:
        batch=r"\w*-[0-9a-f]{8}",
    threads: 1
    resources:
        **plan.resources("read_records"),
    params:
        job=plan.step("read_records", "record_files.read_records", record_settings),
    message:
        "Read a file of diagnoses, once for all that use it ({wildcards.batch})"
    shell:
        COMMAND


rule read_phenotypes:
    input:
        **plan.tracked(
            phenotypes=user_files("phenotypes"),
            records=records,
            id_map=user_files("id_map"),
        ),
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
        **plan.resources("read_phenotypes"),
    params:
        job=plan.step("read_phenotypes", "cohort.read_phenotypes", config_slice(PhenotypeSettings)),
    message:
        "{wildcards.analysis}: read the used columns of the phenotype files, and derive variables"
    shell:
        COMMAND


rule harmonize:
    input:
        **plan.tracked(
            phenotypes=analysis.private("phenotypes.npz"),
            genotypes=dosages,
            people_lists=user_files(*PeopleLists.model_fields),
        ),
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
        **plan.resources("harmonize"),
    params:
        job=plan.step("harmonize", "cohort.harmonize", config_slice(SampleSettings)),
    message:
        "{wildcards.analysis}: match people and alleles, and choose the instruments"
    shell:
        COMMAND


rule form_sample:
    input:
        **plan.tracked(
            phenotypes=analysis.private("phenotypes.npz"),
            harmonized=analysis.private("harmonized.npz"),
        ),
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
        **plan.resources("form_sample"),
    params:
        job=plan.step("form_sample", "cohort.form_sample", config_slice(SampleSettings)),
    message:
        "{wildcards.analysis}: keep the complete cases, and code the covariates"
    shell:
        COMMAND
