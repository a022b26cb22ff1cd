# Tables, figures and the report. These rules only format stored results.


rule draw_analysis:
    input:
        **plan.tracked(
            cohort=analysis.stored("cohort"),
            fits=analysis.stored("fits"),
            reduced_form=analysis.reduced_form,
        ),
    output:
        summary=analysis.summary,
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
        **plan.resources("draw_analysis"),
    params:
        job=plan.step("draw_analysis", "draw.draw_analysis", presentation),
    message:
        "{wildcards.analysis}: write the tables and figures of the observed data"
    shell:
        COMMAND


rule draw_strata:
    input:
        **plan.tracked(
            cohort=analysis.stored("cohort"),
            fits=analysis.stored("fits"),
            strata=analysis.stored("strata"),
        ),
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
        **plan.resources("draw_strata"),
    params:
        job=plan.step("draw_strata", "draw.draw_analysis", presentation),
    message:
        "{wildcards.analysis}: write the strata's table and figure"
    shell:
        COMMAND


rule draw_stress_test:
    input:
        **plan.tracked(
            cohort=analysis.stored("cohort"),
            fits=analysis.stored("fits"),
            stress_test=analysis.stored("stress_test"),
        ),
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
        **plan.resources("draw_stress_test"),
    params:
        job=plan.step("draw_stress_test", "draw.draw_analysis", presentation),
    message:
        "{wildcards.analysis}: write the stress test's tables and figure"
    shell:
        COMMAND


rule draw_semi_synthetic:
    input:
        **plan.tracked(
            cohort=analysis.stored("cohort"),
            fits=analysis.stored("fits"),
            semi_synthetic=analysis.stored("semi_synthetic"),
        ),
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
        **plan.resources("draw_semi_synthetic"),
    params:
        job=plan.step("draw_semi_synthetic", "draw.draw_analysis", presentation),
    message:
        "{wildcards.analysis}: write the semi-synthetic study's tables and figure"
    shell:
        COMMAND


rule write_report:
    input:
        **plan.tracked(
            records=all_records(),
            figures=all_figures("png"),
        ),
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
        job=plan.step("write_report", "draw.write_report", report_settings),
    message:
        "Put all results into one page and one workbook"
    shell:
        COMMAND
