# Tables, figures and the report. These rules only format stored results.


rule draw_analysis:
    input:
        unpack(plan.inputs("draw", "{analysis}", "analysis")),
    output:
        tables=analysis.tables("analysis"),
        pdf=analysis.figures(FIGURES["analysis"], ["pdf"]),
        png=captioned(analysis, FIGURES["analysis"], "{analysis}"),
        receipt=analysis.receipt("draw_analysis"),
    log:
        analysis.log("draw_analysis"),
    wildcard_constraints:
        analysis=plan.having("analysis"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw", "{analysis}", "analysis"),
    params:
        order=plan.order("draw", "{analysis}", "analysis"),
    message:
        "{wildcards.analysis}: write the tables and figures of the observed data"
    shell:
        COMMAND


rule draw_strata:
    input:
        unpack(plan.inputs("draw", "{analysis}", "strata")),
    output:
        tables=analysis.tables("strata"),
        pdf=analysis.figures(FIGURES["strata"], ["pdf"]),
        png=captioned(analysis, FIGURES["strata"], "{analysis}"),
        receipt=analysis.receipt("draw_strata"),
    log:
        analysis.log("draw_strata"),
    wildcard_constraints:
        analysis=plan.having("strata"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw", "{analysis}", "strata"),
    params:
        order=plan.order("draw", "{analysis}", "strata"),
    message:
        "{wildcards.analysis}: write the strata's table and figure"
    shell:
        COMMAND


rule draw_stress_test:
    input:
        unpack(plan.inputs("draw", "{analysis}", "stress_test")),
    output:
        tables=analysis.tables("stress_test"),
        pdf=analysis.figures(FIGURES["stress_test"], ["pdf"]),
        png=captioned(analysis, FIGURES["stress_test"], "{analysis}"),
        receipt=analysis.receipt("draw_stress_test"),
    log:
        analysis.log("draw_stress_test"),
    wildcard_constraints:
        analysis=plan.having("stress_test"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw", "{analysis}", "stress_test"),
    params:
        order=plan.order("draw", "{analysis}", "stress_test"),
    message:
        "{wildcards.analysis}: write the stress test's tables and figure"
    shell:
        COMMAND


rule draw_semi_synthetic:
    input:
        unpack(plan.inputs("draw", "{analysis}", "semi_synthetic")),
    output:
        tables=analysis.tables("semi_synthetic"),
        pdf=analysis.figures(FIGURES["semi_synthetic"], ["pdf"]),
        png=captioned(analysis, FIGURES["semi_synthetic"], "{analysis}"),
        receipt=analysis.receipt("draw_semi_synthetic"),
    log:
        analysis.log("draw_semi_synthetic"),
    wildcard_constraints:
        analysis=plan.having("semi_synthetic"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw", "{analysis}", "semi_synthetic"),
    params:
        order=plan.order("draw", "{analysis}", "semi_synthetic"),
    message:
        "{wildcards.analysis}: write the semi-synthetic study's tables and figure"
    shell:
        COMMAND


rule write_report:
    input:
        unpack(plan.inputs("write_report")),
    output:
        page=summary_file("report.html", "report"),
        estimates=summary_file("estimates.tsv", "estimates"),
        workbook=plan.output.root / "tables.xlsx",
        provenance=plan.output.root / "provenance.json",
        receipt=plan.output.receipt("write_report"),
    log:
        plan.output.log("report"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("write_report"),
    params:
        order=plan.order("write_report"),
    message:
        "Put all results into one page and one workbook"
    shell:
        COMMAND
