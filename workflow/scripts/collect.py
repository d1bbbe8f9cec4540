from nlpricing.pipeline._batches import collect_batches
from nlpricing.pipeline._jobs import logged
from nlpricing.simulation._studies import studies_of

with logged(snakemake.log[0]):
    study = studies_of(snakemake.config)[snakemake.wildcards.study]
    collect_batches(study, snakemake.input.batches, snakemake.output[0])
