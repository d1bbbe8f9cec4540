# The RAND Health Insurance Experiment. Its data come with statsmodels, so nothing is downloaded.
def experiment_file(path):
    labels = {"name": "Held-out arms", "as": path.rpartition(".")[2]}
    return report(path, caption="../report/rand.rst", category="RAND experiment", labels=labels)


rule experiment_table:
    """Leave out each arm in turn, and predict it from the others."""
    input:
        history=HISTORY,
    output:
        csv=experiment_file("results/experiment/tables/rand.csv"),
        tex=experiment_file("results/experiment/tables/rand.tex"),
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
        experiment_file("results/experiment/figures/rand.pdf"),
        experiment_file("results/experiment/figures/rand.png"),
    log:
        "results/logs/experiment_figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash("replication/experiment/figure.py"),
    script:
        "../scripts/experiment_figure.py"
