# The RAND Health Insurance Experiment. Its data come with statsmodels, so nothing is downloaded.
HELD_OUT = {"caption": "../report/rand.rst", "category": "RAND experiment"}


rule experiment_table:
    """Leave out each arm in turn, and predict it from the others."""
    input:
        history=HISTORY,
    output:
        csv=report("results/experiment/tables/rand.csv", labels={"as": "csv"}, **HELD_OUT),
        tex=report("results/experiment/tables/rand.tex", labels={"as": "tex"}, **HELD_OUT),
    log:
        "results/logs/experiment_table.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(500),
        runtime=minutes(10),
    params:
        code=code_hash("replication/experiment/tables.py"),
        software=SOFTWARE,
        experiment=config["experiment"],
        seed=config["seed"],
    script:
        "../scripts/experiment_table.py"


rule experiment_figure:
    input:
        "results/experiment/tables/rand.csv",
    output:
        report("results/experiment/figures/rand.pdf", labels={"as": "pdf"}, **HELD_OUT),
        report("results/experiment/figures/rand.png", labels={"as": "png"}, **HELD_OUT),
    log:
        "results/logs/experiment_figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash("replication/experiment/figure.py"),
    script:
        "../scripts/experiment_figure.py"
