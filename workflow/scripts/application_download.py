from nlpricing.application._download import download
from nlpricing.pipeline._jobs import logged

with logged(snakemake.log[0]):
    download(snakemake.params.url, snakemake.output[0])
