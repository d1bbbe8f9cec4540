# Real experiments. results/experiments/ is committed, and the data never are.
from nlpricing.replication.experiments.catalogue import FILES as EXPERIMENT_FILES

SCORED = {"caption": "../report/experiments.rst", "category": "Real experiments"}


# The folder is no parameter: the checksum alone says which file it is, wherever it came from.
rule experiments_fetch:
    """Download a file, or copy it from the config's folder, and check its checksum."""
    output:
        "results/data/experiments/{file}",
    log:
        "results/logs/experiments_fetch/{file}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        checksum=lambda wildcards: EXPERIMENT_FILES[wildcards.file].checksum,
    script:
        "../scripts/experiments_fetch.py"


rule experiments_arms:
    """Predict each arm without its rows, by every method."""
    input:
        files=expand("results/data/experiments/{file}", file=EXPERIMENT_FILES),
        history=HISTORY,
    output:
        "results/experiments/arms.csv",
    log:
        "results/logs/experiments_arms.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(800),
        runtime=minutes(20),
    params:
        code=code_hash("replication/experiments/predictions.py"),
        software=SOFTWARE,
        seed=config["seed"],
    script:
        "../scripts/experiments_arms.py"


rule experiments_table:
    input:
        "results/experiments/arms.csv",
    output:
        csv=report("results/experiments/scores.csv", labels={"as": "csv"}, **SCORED),
        tex=report("results/experiments/scores.tex", labels={"as": "tex"}, **SCORED),
    log:
        "results/logs/experiments_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash("replication/experiments/table.py"),
    script:
        "../scripts/experiments_table.py"


rule experiments_figure:
    input:
        "results/experiments/arms.csv",
    output:
        report("results/experiments/errors.pdf", labels={"as": "pdf"}, **SCORED),
        report("results/experiments/errors.png", labels={"as": "png"}, **SCORED),
    log:
        "results/logs/experiments_figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash("replication/experiments/figure.py"),
    script:
        "../scripts/experiments_figure.py"
