# A teamiv config. Replace the paths and column names, then:
#
#   teamiv check config.yaml            reads the inputs and says what matched
#   teamiv run config.yaml --cores 2    runs the analyses
#
# Relative paths start at the folder in which you run these. Lines that start with # are optional.

output: results

# Outside private/, mask counts of fewer people than this, as secure servers ask. 0 masks nothing.
min_cell: 5

# A PLINK prefix, a BGEN, VCF, BCF or .raw file, a pattern such as data/chr{chrom}, or a list.
genotypes: data/cohort

# Tables with a row per person (text, Excel, Stata, SAS, SPSS, Parquet or RDS), joined by ID.
phenotypes:
  - data/phenotypes.csv
  # - data/cohort.eigenvec

# The ID column, if it is not called IID, ID, eid, SUBJECT_ID or the like.
# id_column: sidno

# Lists of people, and a table from SUBJECT_ID to SAMPLE_ID if the genotypes use other IDs.
# keep: data/unrelated.txt
# remove: data/withdrawn.txt
# id_map: data/subject_sample.txt

# Pairs of relatives. Without this or `cluster`, people are taken as unrelated.
# kinship: data/king.kin0

# The codes for a missing value. The usual ones are NA, NaN, ., N/A, -9 and an empty cell.
# missing_values: [NA, -9, -999]

# Labels, units and coding. A covariate with numeric codes needs `categorical` or `levels`.
# variables:
#   ldl: {label: LDL cholesterol, unit: mg/dL}
#   imt: {label: Carotid IMT, unit: µm, scale: 1000}
#   sex: {label: Sex, levels: {1: Male, 2: Female}}
#   site: {categorical: true}
#   sbp: {formula: "mean(sbp_1, sbp_2) + 15 * bp_drugs"}
#   mi:
#     diagnoses: [{file: hospital.tsv, code: icd10, date: admitted, codes: [I21..I23]}]
#     start: visit_date
#     end: [death_date, 2022-10-31]

analyses:
  # The name of the analysis, and of its results folder. Add as many as you like.
  ldl_imt:
    exposure: ldl
    outcome: imt
    covariates: [age, sex]

    # For odds ratios; or survival, with `time`, for hazard ratios.
    # outcome_type: binary

    # Who is analysed, groups to analyse apart as well, and families.
    # Filter only on what the exposure cannot change: not on a treatment for it, such as statins.
    # where: {age: {min: 40, max: 70}, ancestry: EUR}
    # strata: sex
    # cluster: FID

    # GWAS results for the exposure: a list of lead variants, or a genome-wide file.
    index_variants: data/ldl_variants.tsv

    # Say so if that GWAS included your cohort, as its effects weight the recommended estimate.
    # gwas_overlap: true

    # Possible confounders, and outcomes that the exposure cannot cause, for the study's checks.
    # balance: [smoking, education]
    # negative_controls: [hair_colour]

    # That file's column names, if they are not recognised.
    # variant_columns: {variant: marker_id, effect_allele: tested, p: p_meta}

    # Further rows for the table that describes the sample.
    # describe: [bmi]

    # The choice of instruments, shown with the defaults.
    # p_threshold: 5e-8
    # max_r2: 0.8
    # missing_genotypes: mean
    # exclude_variants: []

    # Two simulation studies on your genotypes run by default. Turn them off for a quick look.
    # stress_test: false
    # semi_synthetic: false
