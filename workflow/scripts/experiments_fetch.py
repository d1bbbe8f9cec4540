from nlpricing.replication.experiments.catalogue import FILES
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    folder = snakemake.config["experiments"]["folder"]
    FILES[snakemake.wildcards.file].fetch(snakemake.output[0], folder)
