# The paper's simulation study, which needs no cohort.


rule simulate:
    input:
        unpack(plan.inputs("batch", "simulation", "simulation", "{batch}")),
    output:
        batch=plan.simulation.batch("simulation", "{batch}"),
        receipt=plan.simulation.receipt("simulation_batches/{batch}"),
    log:
        plan.simulation.log("simulate_{batch}"),
    wildcard_constraints:
        batch=r"\w+\.\d+-\d+",
    threads: plan.threads("batch", "simulation", "simulation", "{batch}")
    resources:
        **plan.resources("batch", "simulation", "simulation", "{batch}"),
    params:
        order=plan.order("batch", "simulation", "simulation", "{batch}"),
    message:
        "Run a batch of replications in every cell of one design ({wildcards.batch})"
    shell:
        COMMAND


rule summarize_simulation:
    input:
        unpack(plan.inputs("summarize", "simulation", "simulation")),
    output:
        summary=plan.simulation.stored("simulation"),
        receipt=plan.simulation.receipt("summarize_simulation"),
    log:
        plan.simulation.log("summarize"),
    threads: 1
    resources:
        **plan.resources("summarize", "simulation", "simulation"),
    params:
        order=plan.order("summarize", "simulation", "simulation"),
    message:
        "Gather the batches into errors and coverage"
    shell:
        COMMAND


rule draw_simulation:
    input:
        unpack(plan.inputs("draw", "simulation", "simulation")),
    output:
        tables=plan.simulation.tables("simulation"),
        pdf=plan.simulation.figures(plan.config.designs, ["pdf"]),
        png=captioned(plan.simulation, plan.config.designs, "simulation", "simulation"),
        receipt=plan.simulation.receipt("draw_simulation"),
    log:
        plan.simulation.log("draw"),
    localrule: True
    threads: 1
    resources:
        **plan.resources("draw", "simulation", "simulation"),
    params:
        order=plan.order("draw", "simulation", "simulation"),
    message:
        "Write the table of errors, and a figure for each design"
    shell:
        COMMAND
