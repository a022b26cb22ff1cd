# The paper's simulation study, which needs no cohort.


rule simulate:
    input:
        **plan.tracked(),
    output:
        batch=simulation.batch("simulation", "{batch}"),
        receipt=simulation.receipt("simulation_batches/{batch}"),
    log:
        simulation.log("simulate_{batch}"),
    wildcard_constraints:
        batch=r"\w+\.\d+-\d+",
    threads: plan.threads("simulate")
    resources:
        **plan.resources("simulate"),
    params:
        job=plan.step(
            "simulate", "replicate.run_simulation", study_batch(SimulationBatch, "simulation")
        ),
    message:
        "Run a batch of replications in every cell of one design ({wildcards.batch})"
    shell:
        COMMAND


rule summarize_simulation:
    input:
        **plan.tracked(
            batches=study_batches,
        ),
    output:
        summary=simulation.stored("simulation"),
        receipt=simulation.receipt("summarize_simulation"),
    log:
        simulation.log("summarize"),
    threads: 1
    resources:
        **plan.resources("summarize_simulation"),
    params:
        job=plan.step("summarize_simulation", "replicate.summarize", summary_settings),
    message:
        "Gather the batches into errors and coverage"
    shell:
        COMMAND


rule draw_simulation:
    input:
        **plan.tracked(
            simulation=simulation.stored("simulation"),
        ),
    output:
        tables=simulation.tables("simulation"),
        pdf=simulation.figures(plan.config.designs, ["pdf"]),
        png=captioned(simulation, plan.config.designs, "simulation", "simulation"),
        receipt=simulation.receipt("draw_simulation"),
    log:
        simulation.log("draw"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw_simulation"),
    params:
        job=plan.step("draw_simulation", "draw.draw_simulation", config_slice(Settings)),
    message:
        "Write the table of errors, and a figure for each design"
    shell:
        COMMAND
