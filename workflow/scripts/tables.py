from nlpricing.replication.exhibits.build_tables import build_tables
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    build_tables(
        snakemake.config, snakemake.input.replications, snakemake.input.published, snakemake.output
    )
