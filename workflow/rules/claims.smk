# The paper's claims, each put to a test. docs/claims.md explains the rules.


rule claims_tables:
    """Write results/claims/tables/*.{csv,tex}."""
    input:
        replications=replications("claims"),
        published=PUBLISHED,
    output:
        table_files("claims"),
    log:
        "results/logs/claims_tables.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/build_tables.py"),
        comparison=config["comparison"],
        estimators=config["estimators"][config["comparison"]["tikhonov"]],
    script:
        "../scripts/tables.py"


rule claims_figure_data:
    input:
        replications("claims"),
    output:
        "results/figure_data/claims.csv",
    log:
        "results/logs/claims_figure_data.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/figure_data.py"),
    script:
        "../scripts/figure_data.py"


rule claims_figures:
    """Draw results/claims/figures/*.{pdf,png}."""
    input:
        "results/figure_data/claims.csv",
    output:
        figure_files("claims"),
    log:
        "results/logs/claims_figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash(*drawing_code("claims")),
    script:
        "../scripts/figures.py"


CLAIMS = table_files("claims") + figure_files("claims")
