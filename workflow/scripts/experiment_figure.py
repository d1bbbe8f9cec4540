from nlpricing.replication.experiment.figure import draw_held_out
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    draw_held_out(snakemake.input[0], snakemake.output)
