from pathlib import Path

from nlpricing.replication.document.pdf import write_archived
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    write_archived(snakemake.params.root, Path(snakemake.output[0]))
