from pathlib import Path

from nlpricing.application._config import study_of
from nlpricing.application._outputs import write_report
from nlpricing.pipeline._jobs import logged

with logged(snakemake.log[0]):
    study = study_of(snakemake.params.settings, snakemake.input.contracts, snakemake.params.seed)
    write_report(study, Path(snakemake.output[0]))
