import json
from pathlib import Path

from nlpricing.replication.pipeline.jobs import logged
from nlpricing.replication.pipeline.referee import referee

with logged(snakemake.log[0]):
    job = snakemake.params
    verdict = referee(snakemake.config, job.root, job.results, snakemake.threads)
    Path(snakemake.output[0]).write_text(json.dumps([verdict.text(), verdict.matched]))
