# The paper's simulation study, which needs no cohort.


rule simulate:
    output:
        plan.simulation.batch("simulation", "{batch}"),
    log:
        plan.simulation.log("simulate_{batch}"),
    threads: plan.threads("simulation")
    resources:
        **plan.resources("simulation"),
    params:
        settings=lambda w: plan.batch_settings("simulation", "simulation", w.batch),
        code=plan.code["fit"],
    message:
        "Run a batch of replications in every cell of one design ({wildcards.batch})"
    shell:
        command("jobs.replicate.run_simulation")


rule summarize_simulation:
    input:
        lambda w: plan.batch_files("simulation", "simulation"),
    output:
        plan.simulation.stored("simulation"),
    log:
        plan.simulation.log("summarize"),
    threads: 1
    resources:
        **plan.resources("simulation_summary"),
    params:
        settings=lambda w: plan.summary_settings("simulation", "simulation"),
        code=plan.code["fit"],
    message:
        "Gather the batches into errors and coverage"
    shell:
        command("jobs.replicate.summarize")


rule draw_simulation:
    input:
        plan.simulation.stored("simulation"),
    output:
        plan.simulation.tables("simulation"),
        plan.simulation.figures(plan.designs, ["pdf"]),
        captioned(plan.simulation, plan.designs, "simulation", "simulation"),
    log:
        plan.simulation.log("draw"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("small"),
    params:
        settings=lambda w: plan.simulation_settings(),
        code=plan.code["report"],
    message:
        "Write the table of errors, and a figure for each design"
    shell:
        command("report.steps.draw_simulation")
