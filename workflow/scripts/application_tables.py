from nlpricing.replication.application.config import source_of
from nlpricing.replication.application.tables import write_sample_tables
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    source = source_of(snakemake.params.settings, snakemake.input.contracts)
    outputs, units = snakemake.output, snakemake.params.units
    write_sample_tables(source, outputs.summary, outputs.rules, units, snakemake.input.prices)
