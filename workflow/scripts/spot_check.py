from nlpricing.replication.pipeline.jobs import announce, logged
from nlpricing.replication.pipeline.spot_check import spot_check

with logged(snakemake.log[0]):
    verdict = spot_check(snakemake.config, snakemake.params.root)
announce(verdict.text(), verdict.matched, snakemake.log[0])
