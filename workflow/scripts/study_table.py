import sys

from nlpricing.replication.exhibits.study_table import write_study_table
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    warnings = write_study_table(snakemake.config, snakemake.input[0], snakemake.output.csv)
for warning in warnings:
    print(warning, file=sys.stderr)
