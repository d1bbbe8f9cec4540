from snakemake.utils import min_version

min_version("9.20")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/experiment.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/application.smk"


TARGETS = {
    "paper": plain_paths(*PAPER, *APPLICATION),
    "claims": plain_paths(*CLAIMS),
    "extensions": plain_paths(*EXTENSIONS),
    "markets": plain_paths(*MARKETS),
    "experiment": plain_paths(*rules.experiment_table.output, *rules.experiment_figure.output),
    "application": plain_paths(*APPLICATION),
    "studies": OWN_EXHIBITS,
}


include: "workflow/rules/document.smk"
include: "workflow/rules/referee.smk"
include: "workflow/rules/cluster.smk"


rule all:
    default_target: True
    input:
        [TARGETS[name] for name in config["targets"]],
        TARGETS["studies"],
        DOCUMENT,


rule paper:
    input:
        TARGETS["paper"],


rule claims:
    input:
        TARGETS["claims"],


rule extensions:
    input:
        TARGETS["extensions"],


rule markets:
    input:
        TARGETS["markets"],


rule experiment:
    input:
        TARGETS["experiment"],


# It needs data from elsewhere, so it is not among the TARGETS, which the archive's checks rebuild.
rule experiments:
    input:
        plain_paths(*rules.experiments_table.output, *rules.experiments_figure.output),


rule studies:
    input:
        TARGETS["studies"],


rule application:
    input:
        TARGETS["application"],
