from nlpricing.replication.experiments.figure import draw_errors
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    draw_errors(snakemake.input[0], snakemake.output)
