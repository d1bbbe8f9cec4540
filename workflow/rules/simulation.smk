from nlpricing.pipeline._batches import BATCH, plan_batches
from nlpricing.simulation._studies import studies_of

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
    script:
        "../scripts/simulate.py"


rule collect:
    """Check a study's batches and join them, one at a time."""
    input:
        lambda wildcards: plan_batches(STUDIES[wildcards.study]),
    output:
        "results/replications/{study}.parquet",
    log:
        "results/logs/collect/{study}.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/collect.py"
