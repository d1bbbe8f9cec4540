from pathlib import Path

from nlpricing.replication.pipeline.batches import write_batch
from nlpricing.replication.pipeline.jobs import logged
from nlpricing.replication.simulation.studies import studies_of

with logged(snakemake.log[0]):
    studies = studies_of(snakemake.config)
    for path in map(Path, snakemake.output):
        write_batch(studies[path.parts[2]], path, snakemake.params.software)
