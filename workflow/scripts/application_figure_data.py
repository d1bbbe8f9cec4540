from nlpricing.replication.application.config import study_of
from nlpricing.replication.application.figure_data import write_figure_data
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    study = study_of(snakemake.params.settings, snakemake.input.contracts, snakemake.params.seed)
    write_figure_data(study, snakemake.output[0])
