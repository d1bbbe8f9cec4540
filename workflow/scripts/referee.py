import json
from pathlib import Path

from nlpricing.replication.pipeline.jobs import announce

text, matched = json.loads(Path(snakemake.input[0]).read_bytes())
announce(text, matched, snakemake.log[0])
