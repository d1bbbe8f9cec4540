from nlpricing.replication.exhibits.figures import draw_figures
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    draw_figures(snakemake.input[0], snakemake.output)
