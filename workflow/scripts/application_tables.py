from nlpricing.replication.application.config import source_of
from nlpricing.replication.application.tables import write_sample_tables
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    job, outputs = snakemake.params, snakemake.output
    write_sample_tables(
        source_of(job.settings, job.contracts),
        outputs.summary,
        outputs.rules,
        job.units,
        job.prices,
        job.settings["show"],
        snakemake.input.published,
    )
