from nlpricing.replication.exhibits.study_figure import draw_study
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    draw_study(snakemake.config, snakemake.input[0], snakemake.output)
