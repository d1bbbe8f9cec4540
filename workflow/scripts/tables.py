from nlpricing.exhibits._build_tables import build_tables
from nlpricing.pipeline._jobs import logged

with logged(snakemake.log[0]):
    build_tables(
        snakemake.config, snakemake.input.replications, snakemake.input.published, snakemake.output
    )
