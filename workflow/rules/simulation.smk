from nlpricing.replication.pipeline.batches import BATCH, plan_batches
from nlpricing.replication.pipeline.costs import batch_megabytes, batch_minutes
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
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda job, attempt: attempt * batch_megabytes(STUDIES[job.study], job),
        runtime=lambda job, attempt: attempt * batch_minutes(STUDIES[job.study], job),
    params:
        software=SOFTWARE,
    script:
        "../scripts/simulate.py"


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
