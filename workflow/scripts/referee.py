from nlpricing.pipeline._jobs import announce, logged
from nlpricing.pipeline._referee import referee

with logged(snakemake.log[0]):
    job = snakemake.params
    verdict = referee(snakemake.config, job.root, job.results, snakemake.threads)
announce(verdict.text(), verdict.matched, snakemake.log[0])
