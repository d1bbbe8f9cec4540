from snakemake.utils import min_version

min_version("9.10")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/application.smk"


TARGETS = {"paper": PAPER + APPLICATION, "extensions": EXTENSIONS, "application": APPLICATION}


rule all:
    default_target: True
    input:
        [TARGETS[name] for name in config["targets"]],


rule paper:
    input:
        TARGETS["paper"],


rule extensions:
    input:
        TARGETS["extensions"],


rule application:
    input:
        TARGETS["application"],
