from pathlib import Path

from nlpricing.replication.document.pdf import write_run
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    write_run(snakemake.config, snakemake.params.root, snakemake.input, Path(snakemake.output[0]))
