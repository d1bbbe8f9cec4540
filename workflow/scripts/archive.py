from nlpricing.replication.pipeline.archive import write_archive
from nlpricing.replication.pipeline.jobs import logged
from nlpricing.replication.pipeline.provenance import cost_of

with logged(snakemake.log[0]):
    cost = cost_of(snakemake.input.batches, snakemake.params.started, snakemake.params.cores)
    write_archive(snakemake.config, snakemake.input.results, cost)
