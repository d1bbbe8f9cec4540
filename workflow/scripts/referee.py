from nlpricing.replication.pipeline.jobs import announce, logged
from nlpricing.replication.pipeline.referee import referee

with logged(snakemake.log[0]):
    job = snakemake.params
    verdict = referee(snakemake.config, job.root, job.results, snakemake.threads)
announce(verdict.text(), verdict.matched, snakemake.log[0])
