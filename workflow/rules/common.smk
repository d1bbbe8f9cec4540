import os
from pathlib import Path

from nlpricing.pipeline._config import check_config, default_config
from nlpricing.pipeline._fingerprint import code_hash

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "environment.yml")

# The defaults lie under whatever --configfile and --config gave.
config.update(default_config(ROOT, config))
check_config(config, ROOT)

# Threads in linear algebra would change the order of sums, and compete with other jobs.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
