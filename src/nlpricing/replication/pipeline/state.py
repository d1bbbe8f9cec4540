"""Keep Snakemake's own records, in .snakemake/, from standing between a user and a rerun."""

import os
import shutil
import socket
import sys
from pathlib import Path

STATE = Path(".snakemake")
HISTORY = STATE / "nlpricing-history"


def renew_history() -> None:
    """Make a rule that has HISTORY as an input run again, unless Snakemake has a record of it.

    Without a record, Snakemake takes any existing output as current, whatever config made it. This
    file is newer than every output, and always empty. Only a record shows that it has not changed.
    """
    STATE.mkdir(exist_ok=True)
    HISTORY.touch()


def clear_stale_locks() -> None:
    """Remove the locks of a run that was killed, and never those of one that is alive.

    Every run holds a shared lock on one file, which the kernel releases however the run ends. So
    whoever can lock that file exclusively is alone. Some cluster file systems lock per host, so
    this is trusted only on the host that was last alone here.
    """
    if sys.platform == "win32":
        return
    import fcntl

    locks, host = STATE / "locks", socket.gethostname().encode()
    STATE.mkdir(exist_ok=True)
    # Never closed: the lock must last as long as the process.
    runs = os.open(STATE / "nlpricing-runs", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(runs, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            pass
        else:
            if os.read(runs, 1024) == host:
                shutil.rmtree(locks, ignore_errors=True)
            if not any(locks.glob("*")):
                os.ftruncate(runs, 0)
                os.pwrite(runs, host, 0)
        fcntl.flock(runs, fcntl.LOCK_SH)
    except OSError:
        return  # This file system has no locks, which leaves `snakemake --unlock`.
