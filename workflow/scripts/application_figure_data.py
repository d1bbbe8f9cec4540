from nlpricing.application._config import study_of
from nlpricing.application._figure_data import write_figure_data
from nlpricing.pipeline._jobs import logged

with logged(snakemake.log[0]):
    study = study_of(snakemake.params.settings, snakemake.input.contracts, snakemake.params.seed)
    write_figure_data(study, snakemake.output[0])
