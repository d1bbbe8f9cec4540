# The paper's exhibits in one PDF. A run's and the archive's have different names and inputs, so
# neither can stand in for the other.
from nlpricing.replication.pipeline.archive import MANIFEST, REFERENCE
from nlpricing.replication.pipeline.fingerprint import PACKAGE

DOCUMENT_CODE = code_hash("replication/document/pdf.py")
DOCUMENT_TEXT = content_hash(
    PACKAGE / "replication/document/templates/exhibits.typ", ROOT / "docs/differences.md"
)
DOCUMENT = ["results/exhibits.pdf"] if "paper" in config["targets"] else []


rule bind_tables_and_figures:
    """Set this run's exhibits beside the published ones, with the claims if they are a target."""
    input:
        TARGETS["paper"],
        TARGETS["claims"] if "claims" in config["targets"] else [],
    output:
        "results/exhibits.pdf",
    log:
        "results/logs/bind_tables_and_figures.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=DOCUMENT_CODE,
        text=DOCUMENT_TEXT,
        root=lambda _: ROOT,
    script:
        "../scripts/document.py"


rule exhibits:
    input:
        rules.bind_tables_and_figures.output,


rule archived_exhibits:
    """Set the same document from results/reference/, with no simulation."""
    output:
        "results/archived_exhibits.pdf",
    log:
        "results/logs/archived_exhibits.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=DOCUMENT_CODE,
        text=DOCUMENT_TEXT,
        root=lambda _: ROOT,
        drawing=code_hash(*drawing_code("paper"), *drawing_code("claims")),
        archive=content_hash(REFERENCE / MANIFEST, ROOT / REFERENCE / MANIFEST),
    script:
        "../scripts/archived_document.py"
