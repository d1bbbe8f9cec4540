# These rules declare no outputs, so they run whenever they are named, and Snakemake never deletes
# the committed archive or the report of a failed check.
import time

PARTS = [part for part in FOLDERS if part in config["targets"]]
ARCHIVED_STUDIES = [study for part in PARTS for study in studies_behind(part)]
EXHIBITS = sorted({path for name in config["targets"] for path in TARGETS[name]})
BEHIND_EXHIBITS = [f"results/replications/{study}.parquet" for study in ARCHIVED_STUDIES]
BEHIND_EXHIBITS += [f"results/figure_data/{part}.csv" for part in PARTS]
if {"paper", "application"} & set(config["targets"]):
    BEHIND_EXHIBITS += plain_paths(*rules.application_figure_data.output)


rule archive:
    """Rewrite results/reference/ from a complete build."""
    input:
        results=EXHIBITS + BEHIND_EXHIBITS,
        batches=lambda _: [
            path for name in ARCHIVED_STUDIES for path in plan_batches(STUDIES[name])
        ],
    log:
        "results/logs/archive.log",
    conda:
        ENVIRONMENT
    params:
        started=time.time(),
        cores=workflow.resource_settings.cores,
    script:
        "../scripts/archive.py"


rule referee:
    """Recompute everything in a fresh folder, compare it with the archive, and write a report."""
    log:
        "results/logs/referee.log",
    retries: 0
    conda:
        ENVIRONMENT
    threads: workflow.resource_settings.cores or 1
    params:
        root=ROOT,
        results=EXHIBITS + BEHIND_EXHIBITS,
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
