from nlpricing.application._figures import draw_figures
from nlpricing.pipeline._jobs import logged

with logged(snakemake.log[0]):
    draw_figures(snakemake.input[0], dict(snakemake.output.items()), snakemake.params.units)
