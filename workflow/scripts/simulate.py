from pathlib import Path

from nlpricing.replication.pipeline.batches import write_batch
from nlpricing.replication.pipeline.jobs import logged
from nlpricing.replication.simulation.studies import studies_of

with logged(snakemake.log[0]):
    study = studies_of(snakemake.config)[snakemake.wildcards.study]
    write_batch(study, Path(snakemake.output[0]), snakemake.params.software)
