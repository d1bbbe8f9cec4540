from nlpricing.io.source import stored_bytes
from nlpricing.io.tariffs import files_behind
from nlpricing.replication.application.config import REPORT_KEYS, SOURCE_KEYS, STUDY_KEYS
from nlpricing.replication.application.download import download_path
from nlpricing.replication.application.stand_in import stand_in_settings
from nlpricing.replication.pipeline.fingerprint import PACKAGE

STUDY = config["application"]
NAME = STUDY["name"]
CATEGORY = f"Application: {NAME}"
STAND_IN = "results/data/stand_in.csv"
DOWNLOAD = download_path(STUDY.get("url"), STUDY.get("checksum"))
CONTRACTS = STUDY.get("path") or (DOWNLOAD if STUDY.get("url") else STAND_IN)
if CONTRACTS == STAND_IN:
    STUDY = stand_in_settings(STUDY)
KNOWN_PRICES = [STUDY["prices"]] if isinstance(STUDY.get("prices"), str) else []
PROPOSALS = [STUDY["tariff"]] if isinstance(STUDY.get("tariff"), str) else STUDY.get("tariff") or []
# A user's file is known by its content, since another one may come with an older date.
OWN_TABLE = [STUDY["path"]] if STUDY.get("path") else []
# In memory, a table takes up to ten times the size of its file.
TABLE_MEGABYTES = sum(stored_bytes(Path(path)) for path in OWN_TABLE) // 10**5

APPLICATION_FILES = {}
for kind, name, caption in (
    ("tables", "summary", "summary"),
    ("tables", "sample_rules", "sample_rules"),
    ("figures", "curves", "curves"),
    ("figures", "level_elasticity", "elasticity"),
    ("figures", "curvature_elasticity", "elasticity"),
):
    marks = {"caption": f"../report/application_{caption}.rst", "category": CATEGORY}
    for suffix in ("csv", "tex") if kind == "tables" else ("pdf", "png"):
        path, labels = f"results/{kind}/{NAME}_{name}.{suffix}", {"name": name, "as": suffix}
        APPLICATION_FILES.setdefault(name, []).append(report(path, labels=labels, **marks))


rule application_stand_in:
    input:
        HISTORY,
    output:
        STAND_IN,
    log:
        "results/logs/application_stand_in.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("replication/application/stand_in.py"),
        software=SOFTWARE,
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
        url=lambda _: STUDY.get("url"),
        checksum=STUDY.get("checksum"),
    script:
        "../scripts/application_download.py"


rule application_tables:
    input:
        as_inputs(CONTRACTS, *KNOWN_PRICES),
        HISTORY,
        published=PUBLISHED,
    output:
        summary=APPLICATION_FILES["summary"],
        rules=APPLICATION_FILES["sample_rules"],
    log:
        f"results/logs/application_tables_{NAME}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(400 + TABLE_MEGABYTES),
        runtime=minutes(5),
    params:
        code=code_hash("replication/application/tables.py", "replication/application/config.py"),
        contracts=lambda _: CONTRACTS,
        data=lambda _: content_hash(*OWN_TABLE, *files_behind(*KNOWN_PRICES)),
        prices=lambda _: KNOWN_PRICES,
        published=content_hash(PUBLISHED),
        settings={key: STUDY.get(key) for key in (*SOURCE_KEYS, "show")},
        units=STUDY["units"],
    script:
        "../scripts/application_tables.py"


rule application_figure_data:
    input:
        as_inputs(CONTRACTS, *KNOWN_PRICES),
        HISTORY,
    output:
        f"results/figure_data/{NAME}.csv",
    log:
        f"results/logs/application_figure_data_{NAME}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(700 + TABLE_MEGABYTES),
        runtime=minutes(20),
    params:
        code=code_hash(
            "replication/application/figure_data.py", "replication/application/config.py"
        ),
        contracts=lambda _: CONTRACTS,
        data=lambda _: content_hash(*OWN_TABLE, *files_behind(*KNOWN_PRICES)),
        settings={key: STUDY.get(key) for key in (*STUDY_KEYS, "show") if key != "tariff"},
        stand_in=CONTRACTS == STAND_IN,
        software=SOFTWARE,
        seed=config["seed"],
    script:
        "../scripts/application_figure_data.py"


rule application_figures:
    input:
        rules.application_figure_data.output,
        HISTORY,
    output:
        curves=APPLICATION_FILES["curves"],
        level_elasticity=APPLICATION_FILES["level_elasticity"],
        curvature_elasticity=APPLICATION_FILES["curvature_elasticity"],
    log:
        f"results/logs/application_figures_{NAME}.log",
    conda:
        ENVIRONMENT
    params:
        code=code_hash("replication/application/figures.py"),
        units=STUDY["units"],
    script:
        "../scripts/application_figures.py"


rule application_report:
    input:
        as_inputs(CONTRACTS, *KNOWN_PRICES, *PROPOSALS),
        HISTORY,
    output:
        report(
            directory(f"results/application/{NAME}"),
            patterns=["{page}.html"],
            caption="../report/application_report.rst",
            category=CATEGORY,
            labels={"name": "report", "as": "html"},
        ),
    log:
        f"results/logs/application_report_{NAME}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(700 + TABLE_MEGABYTES),
        runtime=minutes(20),
    params:
        code=code_hash("report/outputs.py", "replication/application/config.py"),
        templates=content_hash(*sorted((PACKAGE / "report/templates").rglob("*"))),
        contracts=lambda _: CONTRACTS,
        data=lambda _: content_hash(*OWN_TABLE, *files_behind(*KNOWN_PRICES, *PROPOSALS)),
        settings={key: STUDY.get(key) for key in REPORT_KEYS},
        software=SOFTWARE,
        seed=config["seed"],
    script:
        "../scripts/application_report.py"


APPLICATION = plain_paths(
    *rules.application_tables.output,
    *rules.application_figures.output,
    *rules.application_report.output,
)
