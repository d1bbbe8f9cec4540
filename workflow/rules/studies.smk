from nlpricing.replication.exhibits.catalogue import own_studies


rule study_table:
    """Write the table of any study."""
    input:
        "results/replications/{study}.parquet",
    output:
        csv="results/studies/{study}/table.csv",
        tex="results/studies/{study}/table.tex",
    log:
        "results/logs/study_table/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/study_table.py"),
        titles=lambda job: STUDIES[job.study].titles,
    script:
        "../scripts/study_table.py"


rule study_figure:
    """Draw the figure of any study."""
    input:
        "results/studies/{study}/table.csv",
    output:
        "results/studies/{study}/figure.pdf",
        "results/studies/{study}/figure.png",
    log:
        "results/logs/study_figure/{study}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash("replication/exhibits/study_figure.py"),
        titles=lambda job: STUDIES[job.study].titles,
    script:
        "../scripts/study_figure.py"


OWN_STUDIES = own_studies(STUDIES)
OWN_EXHIBITS = expand([*rules.study_table.output, *rules.study_figure.output], study=OWN_STUDIES)
