# The rules that a user names declare no outputs, so they always run, and Snakemake never deletes
# the committed archive or the report of a failed check.
import time
import uuid

from nlpricing.replication.pipeline.costs import referee_megabytes

PARTS = [part for part in FOLDERS if part in config["targets"]]
ARCHIVED_STUDIES = sorted(
    {*OWN_STUDIES, *(name for part in PARTS for name in studies_behind(part))}
)
EXHIBITS = sorted({path for name in [*config["targets"], "studies"] for path in TARGETS[name]})
BEHIND_EXHIBITS = [f"results/replications/{study}.parquet" for study in ARCHIVED_STUDIES]
BEHIND_EXHIBITS += [f"results/figure_data/{part}.csv" for part in PARTS]
if {"paper", "application"} & set(config["targets"]):
    BEHIND_EXHIBITS += plain_paths(*rules.application_figure_data.output)


rule archive:
    """Rewrite results/reference/ from a complete build."""
    input:
        results=EXHIBITS + BEHIND_EXHIBITS,
        batches=lambda _: [
            path for name in ARCHIVED_STUDIES for path in plan_batches(STUDIES[name], SOFTWARE)
        ],
    log:
        "results/logs/archive.log",
    conda:
        ENVIRONMENT
    params:
        started=time.time(),
        cores=None if workflow.resource_settings.nodes else workflow.resource_settings.cores,
    script:
        "../scripts/archive.py"


rule referee_rebuild:
    """Recompute everything in a fresh folder, compare it with the archive, and write a report.

    A mismatch does not fail this job, so a cluster repeats it only if it was cut short.
    """
    output:
        temp("results/referee/verdict-{run}.json"),
    log:
        "results/logs/referee_rebuild/{run}.log",
    conda:
        ENVIRONMENT
    threads: workflow.resource_settings.cores or 1
    resources:
        mem_mb=lambda _, threads, attempt: attempt * referee_megabytes(STUDIES.values(), threads),
        runtime=minutes(60),
    params:
        root=ROOT,
        results=EXHIBITS + BEHIND_EXHIBITS,
    script:
        "../scripts/referee_rebuild.py"


rule referee:
    """Print the verdict of a rebuild made for this run, and fail unless the archive is matched."""
    input:
        f"results/referee/verdict-{uuid.uuid4().hex[:12]}.json",
    log:
        "results/logs/referee.log",
    retries: 0
    conda:
        ENVIRONMENT
    script:
        "../scripts/referee.py"


rule spot_check:
    """Recompute a few replications of every cell, and every table from the archived ones."""
    log:
        "results/logs/spot_check.log",
    retries: 0
    conda:
        ENVIRONMENT
    params:
        root=ROOT,
    script:
        "../scripts/spot_check.py"
