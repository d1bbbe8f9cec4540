from nlpricing.replication.exhibits.catalogue import FIGURES, FOLDERS, TABLES, studies_behind
from nlpricing.replication.pipeline.costs import summary_megabytes, summary_minutes

PUBLISHED = ROOT / "workflow/resources/published.csv"


def exhibit_files(part, kind, name, suffixes, caption, label):
    """Return an exhibit's files, marked for `snakemake --report`."""
    marks = {"caption": f"../report/{caption}.rst", "category": f"{kind.title()} of the {part}"}
    paths = {suffix: f"{FOLDERS[part]}/{kind}/{name}.{suffix}" for suffix in suffixes}
    return [report(path, labels={"name": label, "as": as_}, **marks) for as_, path in paths.items()]


def table_files(part):
    return [
        path
        for name, table in TABLES.items()
        if table.part == part
        for path in exhibit_files(part, "tables", name, ("csv", "tex"), "table", table.caption)
    ]


def figure_files(part):
    return [
        path
        for name in FIGURES
        if FIGURES[name] == part
        for path in exhibit_files(part, "figures", name, ("pdf", "png"), name.split("_")[0], name)
    ]


def replications(part):
    return expand("results/replications/{study}.parquet", study=studies_behind(part))


for part in FOLDERS:

    rule:
        name:
            f"{part}_tables"
        input:
            replications=replications(part),
            published=PUBLISHED,
        output:
            table_files(part),
        log:
            f"results/logs/{part}_tables.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=lambda _, attempt: attempt * summary_megabytes(STUDIES.values()),
            runtime=lambda _, attempt: attempt * summary_minutes(STUDIES.values()),
        params:
            code=code_hash("replication/exhibits/build_tables.py"),
            comparison=config["comparison"],
            published=content_hash(PUBLISHED),
        script:
            "../scripts/tables.py"

    rule:
        name:
            f"{part}_figure_data"
        input:
            replications(part),
        output:
            f"results/figure_data/{part}.csv",
        log:
            f"results/logs/{part}_figure_data.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=lambda _, attempt: attempt * summary_megabytes(STUDIES.values()),
            runtime=lambda _, attempt: attempt * summary_minutes(STUDIES.values()),
        params:
            code=code_hash("replication/exhibits/figure_data.py"),
            figures=config["figures"],
        script:
            "../scripts/figure_data.py"

    rule:
        name:
            f"{part}_figures"
        input:
            f"results/figure_data/{part}.csv",
        output:
            figure_files(part),
        log:
            f"results/logs/{part}_figures.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            code=code_hash("replication/exhibits/figures.py"),
        script:
            "../scripts/figures.py"


PAPER = table_files("paper") + figure_files("paper")
EXTENSIONS = table_files("extensions") + figure_files("extensions")
MARKETS = table_files("markets") + figure_files("markets")
