from nlpricing.exhibits._figures import draw_figures
from nlpricing.pipeline._jobs import logged

with logged(snakemake.log[0]):
    draw_figures(snakemake.input[0], snakemake.output)
