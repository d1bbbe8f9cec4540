import re
from pathlib import Path

from nlpricing.application._config import SOURCE_KEYS, STUDY_KEYS
from nlpricing.pipeline._fingerprint import PACKAGE

STUDY = config["application"]
NAME = STUDY["name"]
CATEGORY = f"Application: {NAME}"
STAND_IN = "results/data/stand_in.csv"
DOWNLOAD = "results/data/downloads/" + re.sub(
    r"[^\w.-]", "_", Path(STUDY.get("url") or "none").name
)
CONTRACTS = STUDY.get("path") or (DOWNLOAD if STUDY.get("url") else STAND_IN)


def study_settings(keys):
    return {key: STUDY.get(key) for key in keys}


def tariff_files(*keys):
    return [STUDY[key] for key in keys if isinstance(STUDY.get(key), str)]


def application_files(kind, name):
    """Return an exhibit's two files, marked for `snakemake --report`."""
    marks = {"caption": f"../report/application_{name.split('_')[-1]}.rst", "category": CATEGORY}
    suffixes = {"tables": ("csv", "tex"), "figures": ("pdf", "png")}[kind]
    paths = {suffix: f"results/{kind}/{NAME}_{name}.{suffix}" for suffix in suffixes}
    return [report(path, labels={"name": name, "as": as_}, **marks) for as_, path in paths.items()]


rule application_stand_in:
    output:
        STAND_IN,
    log:
        "results/logs/application_stand_in.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("application/_stand_in.py"),
        seed=config["seed"],
    script:
        "../scripts/application_stand_in.py"


rule application_download:
    output:
        DOWNLOAD,
    log:
        f"results/logs/application_download_{NAME}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        url=STUDY.get("url"),
    script:
        "../scripts/application_download.py"


rule application_tables:
    input:
        contracts=CONTRACTS,
    output:
        summary=application_files("tables", "summary"),
        rules=application_files("tables", "sample_rules"),
    log:
        f"results/logs/application_tables_{NAME}.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("application/_tables.py", "application/_config.py"),
        settings=study_settings(SOURCE_KEYS),
        units=STUDY["units"],
    script:
        "../scripts/application_tables.py"


rule application_figure_data:
    input:
        contracts=CONTRACTS,
        tariffs=tariff_files("prices"),
    output:
        f"results/figure_data/{NAME}.csv",
    log:
        f"results/logs/application_figure_data_{NAME}.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("application/_figure_data.py", "application/_config.py"),
        settings=study_settings(key for key in STUDY_KEYS if key != "tariff"),
        seed=config["seed"],
    script:
        "../scripts/application_figure_data.py"


rule application_figures:
    input:
        rules.application_figure_data.output,
    output:
        curves=application_files("figures", "curves"),
        level_elasticity=application_files("figures", "level_elasticity"),
        curvature_elasticity=application_files("figures", "curvature_elasticity"),
    log:
        f"results/logs/application_figures_{NAME}.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("application/_figures.py"),
        units=STUDY["units"],
    script:
        "../scripts/application_figures.py"


rule application_report:
    input:
        contracts=CONTRACTS,
        tariffs=tariff_files("prices", "tariff"),
        template=PACKAGE / "application/templates/report.html",
    output:
        report(
            directory(f"results/application/{NAME}"),
            htmlindex="report.html",
            caption="../report/application_report.rst",
            category=CATEGORY,
            labels={"name": "report", "as": "html"},
        ),
    log:
        f"results/logs/application_report_{NAME}.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("application/_outputs.py", "application/_config.py"),
        settings=study_settings(STUDY_KEYS),
        seed=config["seed"],
    script:
        "../scripts/application_report.py"


APPLICATION = [
    *rules.application_tables.output,
    *rules.application_figures.output,
    *rules.application_report.output,
]
