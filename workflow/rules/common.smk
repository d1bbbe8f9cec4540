import re
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from nlpricing.replication.exhibits.catalogue import FOLDERS, studies_behind
from nlpricing.replication.exhibits.figure_catalogue import FIGURES
from nlpricing.replication.exhibits.table_catalogue import TABLES
from nlpricing.replication.pipeline.batches import INSTALLED
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.costs import (
    SNAKEMAKE_MEGABYTES,
    summary_megabytes,
    summary_minutes,
)
from nlpricing.replication.pipeline.fingerprint import code_hash, content_hash
from nlpricing.replication.pipeline.jobs import plain_errors
from nlpricing.replication.pipeline.launch import call_python_by_name
from nlpricing.replication.pipeline.state import HISTORY, clear_stale_locks, renew_history

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "environment.yml")
# A job in the rules' conda environment has that file's packages, and not those installed here.
IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
SOFTWARE = f"environment.yml {content_hash(ENVIRONMENT)}" if IN_CONDA else INSTALLED

# config.yaml lies under whatever --configfile and --config gave.
with plain_errors():
    config.update(
        load_config(ROOT, workflow.overwrite_configfiles, workflow.config_settings.config)
    )

call_python_by_name()
if workflow.is_main_process:
    renew_history()
    clear_stale_locks()


def megabytes(script):
    """Ask for a script's memory and Snakemake's own, and for more with each attempt."""
    return lambda _, attempt: attempt * (SNAKEMAKE_MEGABYTES + script)


def minutes(first_attempt):
    return lambda _, attempt: attempt * first_attempt


def plain_paths(*outputs):
    """Drop the report's marks, whose captions are found only from the file that set them."""
    return [str(path) for path in outputs]


def as_inputs(*paths):
    """Keep those of a user's paths that Snakemake and a shell would take as they are written.

    Snakemake reads `{a}` and `<a>` as variables. So a rule also gets each path from a function in
    its `params`, which Snakemake leaves alone, and the hash of the content decides on a rerun.
    """
    return [path for path in map(str, paths) if re.fullmatch(r"[\w./+-]+", path)]


def marked(path, **marks):
    """Mark a file for `snakemake --report`. At the start of a line, `report` is a keyword."""
    return report(path, **marks)


def table_files(part):
    return [
        marked(
            f"{FOLDERS[part]}/tables/{name}.{suffix}",
            caption="../report/table.rst",
            category=f"Tables of the {part}",
            labels={"name": table.caption, "as": suffix},
        )
        for name, table in TABLES.items()
        if table.part == part
        for suffix in ("csv", "tex")
    ]


def figure_files(part):
    return [
        marked(
            f"{FOLDERS[part]}/figures/{name}.{suffix}",
            caption="../report/figure.rst",
            category=f"Figures of the {part}",
            labels={"name": name, "shows": figure.caption, "as": suffix},
        )
        for name, figure in FIGURES.items()
        if figure.part == part
        for suffix in ("pdf", "png")
    ]


def batch_of(wildcards):
    return STUDIES[wildcards.study], BATCH.format(**wildcards)


def replications(part):
    return expand("results/replications/{study}.parquet", study=studies_behind(part))


def memory_to_summarise(_, attempt):
    return attempt * summary_megabytes(STUDIES.values())


def time_to_summarise(_, attempt):
    return attempt * summary_minutes(STUDIES.values())
