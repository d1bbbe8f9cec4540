from nlpricing.replication.exhibits.figure_data import write_figure_data
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    write_figure_data(snakemake.config, snakemake.input, snakemake.output[0])
