from nlpricing.replication.exhibits.catalogue import drawing_code
from nlpricing.replication.exhibits.published_summary import observed_summary

PUBLISHED = ROOT / "workflow/resources/published.csv"


rule paper_tables:
    """Write results/tables/*.{csv,tex}."""
    input:
        replications=replications("paper") + observed_summary(config["application"], "results"),
        published=PUBLISHED,
    output:
        table_files("paper"),
    log:
        "results/logs/paper_tables.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/build_tables.py"),
        comparison=config["comparison"],
        published=content_hash(PUBLISHED),
    script:
        "../scripts/tables.py"


rule paper_figure_data:
    input:
        replications("paper"),
    output:
        "results/figure_data/paper.csv",
    log:
        "results/logs/paper_figure_data.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/figure_data.py"),
        figures=config["figures"],
    script:
        "../scripts/figure_data.py"


rule paper_figures:
    """Draw results/figures/*.{pdf,png}."""
    input:
        "results/figure_data/paper.csv",
    output:
        figure_files("paper"),
    log:
        "results/logs/paper_figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash(*drawing_code("paper")),
    script:
        "../scripts/figures.py"


rule extensions_tables:
    """Write results/extensions/tables/*.{csv,tex}."""
    input:
        replications=replications("extensions"),
        published=PUBLISHED,
    output:
        table_files("extensions"),
    log:
        "results/logs/extensions_tables.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/build_tables.py"),
        comparison=config["comparison"],
        published=content_hash(PUBLISHED),
    script:
        "../scripts/tables.py"


rule extensions_figure_data:
    input:
        replications("extensions"),
    output:
        "results/figure_data/extensions.csv",
    log:
        "results/logs/extensions_figure_data.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/figure_data.py"),
        figures=config["figures"],
    script:
        "../scripts/figure_data.py"


rule extensions_figures:
    """Draw results/extensions/figures/*.{pdf,png}."""
    input:
        "results/figure_data/extensions.csv",
    output:
        figure_files("extensions"),
    log:
        "results/logs/extensions_figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash(*drawing_code("extensions")),
    script:
        "../scripts/figures.py"


rule markets_tables:
    """Write results/markets/tables/*.{csv,tex}."""
    input:
        replications=replications("markets"),
        published=PUBLISHED,
    output:
        table_files("markets"),
    log:
        "results/logs/markets_tables.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/build_tables.py"),
        comparison=config["comparison"],
        published=content_hash(PUBLISHED),
    script:
        "../scripts/tables.py"


rule markets_figure_data:
    input:
        replications("markets"),
    output:
        "results/figure_data/markets.csv",
    log:
        "results/logs/markets_figure_data.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_to_summarise,
        runtime=time_to_summarise,
    params:
        code=code_hash("replication/exhibits/figure_data.py"),
        figures=config["figures"],
    script:
        "../scripts/figure_data.py"


rule markets_figures:
    """Draw results/markets/figures/*.{pdf,png}."""
    input:
        "results/figure_data/markets.csv",
    output:
        figure_files("markets"),
    log:
        "results/logs/markets_figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash(*drawing_code("markets")),
    script:
        "../scripts/figures.py"


PAPER = table_files("paper") + figure_files("paper")
EXTENSIONS = table_files("extensions") + figure_files("extensions")
MARKETS = table_files("markets") + figure_files("markets")
