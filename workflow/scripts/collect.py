from nlpricing.replication.pipeline.batches import collect_batches
from nlpricing.replication.pipeline.jobs import logged
from nlpricing.replication.simulation.studies import studies_of

with logged(snakemake.log[0]):
    study = studies_of(snakemake.config)[snakemake.wildcards.study]
    collect_batches(study, snakemake.input.batches, snakemake.output[0], snakemake.params.software)
