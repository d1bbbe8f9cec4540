from pathlib import Path

from nlpricing.replication.experiments.predictions import write_arms
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    write_arms(Path(snakemake.input.files[0]).parent, snakemake.params.seed, snakemake.output[0])
