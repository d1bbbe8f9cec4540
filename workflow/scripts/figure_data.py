from nlpricing.exhibits._figure_data import write_figure_data
from nlpricing.pipeline._jobs import logged

with logged(snakemake.log[0]):
    write_figure_data(snakemake.config, snakemake.input, snakemake.output[0])
