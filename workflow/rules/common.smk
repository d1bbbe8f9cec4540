from pathlib import Path

from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.fingerprint import code_hash
from nlpricing.replication.pipeline.jobs import plain_errors
from nlpricing.replication.pipeline.state import clear_stale_locks, history_marker

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "environment.yml")

# config.yaml lies under whatever --configfile and --config gave.
with plain_errors():
    config.update(
        load_config(ROOT, workflow.overwrite_configfiles, workflow.config_settings.config)
    )

HISTORY = history_marker()
if workflow.is_main_process:
    clear_stale_locks()


def plain_paths(*outputs):
    """Drop the report's marks, whose captions are found only from the file that set them."""
    return [str(path) for path in outputs]
