from nlpricing.application._stand_in import write_stand_in
from nlpricing.pipeline._jobs import logged

with logged(snakemake.log[0]):
    write_stand_in(snakemake.output[0], snakemake.params.seed)
