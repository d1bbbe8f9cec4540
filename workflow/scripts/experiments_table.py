from nlpricing.replication.experiments.table import write_scores
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    write_scores(snakemake.input[0], snakemake.output.csv, snakemake.output.tex)
