from nlpricing.replication.application.config import study_of
from nlpricing.replication.application.figure_data import write_figure_data
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    job = snakemake.params
    study = study_of(job.settings, job.contracts, job.seed)
    write_figure_data(study, snakemake.output[0], job.settings["show"], job.stand_in)
