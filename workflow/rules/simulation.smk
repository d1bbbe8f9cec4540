from nlpricing.replication.pipeline.batches import BATCH, estimated_seconds, plan_batches
from nlpricing.replication.pipeline.costs import batch_megabytes, batch_minutes
from nlpricing.replication.pipeline.keys import short_hash
from nlpricing.replication.pipeline.workload import bundles
from nlpricing.replication.simulation.studies import studies_of

STUDIES = studies_of(config)


wildcard_constraints:
    study="[a-z0-9_]+",
    design="[a-z0-9_]+",
    key="[0-9a-f]+",
    n=r"\d+",
    start=r"\d+",
    stop=r"\d+",


rule simulate:
    """Run one batch of replications. `key` is a hash of the code and settings behind it."""
    output:
        BATCH,
    log:
        "results/logs/simulate/{study}-{design}-{n}-{key}-{start}-{stop}.log",
    # The longest first, so that no core is left to finish one alone.
    priority: lambda job: estimated_seconds(*batch_of(job))
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda job, attempt: attempt * batch_megabytes(*batch_of(job)),
        runtime=lambda job, attempt: attempt * batch_minutes(*batch_of(job)),
    params:
        software=SOFTWARE,
    script:
        "../scripts/simulate.py"


# On one machine, short batches share a job. Such a rule names its files, so it outranks `simulate`.
if workflow.is_main_process and not workflow.resource_settings.nodes:
    CORES = workflow.resource_settings.cores or 1
    for name, study in STUDIES.items():
        for number, bundle in enumerate(bundles(study, SOFTWARE, CORES), start=1):

            rule:
                name:
                    f"simulate_{name}_{number}"
                output:
                    bundle,
                log:
                    f"results/logs/simulate/{name}-{short_hash(bundle)}.log",
                priority: estimated_seconds(study, *bundle)
                conda:
                    ENVIRONMENT
                resources:
                    mem_mb=max(batch_megabytes(study, path) for path in bundle),
                params:
                    software=SOFTWARE,
                script:
                    "../scripts/simulate.py"

            # Once written, the files are `simulate`'s. Another indent would count as changed code.
            source = workflow.get_rule("simulate").run_func_src
            workflow.get_rule(f"simulate_{name}_{number}").run_func_src = source


rule collect:
    """Check a study's batches and join them, one at a time. A damaged one is computed again."""
    input:
        batches=lambda job: plan_batches(STUDIES[job.study], SOFTWARE),
        history=HISTORY,
    output:
        "results/replications/{study}.parquet",
    log:
        "results/logs/collect/{study}.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("replication/simulation/records.py"),
        software=SOFTWARE,
        # A title changes no replication, but the exhibits made from this file print it.
        titles=lambda job: STUDIES[job.study].titles,
    script:
        "../scripts/collect.py"
