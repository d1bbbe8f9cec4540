from nlpricing.pipeline._batches import write_batch
from nlpricing.pipeline._jobs import logged
from nlpricing.simulation._studies import studies_of

with logged(snakemake.log[0]):
    job = snakemake.wildcards
    study = studies_of(snakemake.config)[job.study]
    indices = range(int(job.start), int(job.stop))
    write_batch(study, job.design, int(job.n), job.key, indices, snakemake.output[0])
