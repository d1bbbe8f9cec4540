from pathlib import Path

from nlpricing.pipeline._batches import write_batch
from nlpricing.pipeline._jobs import logged
from nlpricing.simulation._studies import studies_of

with logged(snakemake.log[0]):
    study = studies_of(snakemake.config)[snakemake.wildcards.study]
    write_batch(study, Path(snakemake.output[0]))
