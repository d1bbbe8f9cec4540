from nlpricing.replication.application.stand_in import write_stand_in
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    write_stand_in(snakemake.output[0], snakemake.params.seed)
