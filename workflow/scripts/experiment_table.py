from nlpricing.replication.experiment.tables import write_held_out
from nlpricing.replication.pipeline.jobs import logged

with logged(snakemake.log[0]):
    write_held_out(snakemake.config, snakemake.output.csv, snakemake.output.tex)
