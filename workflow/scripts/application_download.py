from nlpricing.replication.application.download import download
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    download(snakemake.params.url, snakemake.output[0], snakemake.params.checksum)
