from nlpricing.replication.application.config import source_of
from nlpricing.replication.application.tables import write_sample_tables
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    source = source_of(snakemake.params.settings, snakemake.input.contracts)
    outputs = snakemake.output
    write_sample_tables(source, outputs.summary, outputs.rules, snakemake.params.units)
