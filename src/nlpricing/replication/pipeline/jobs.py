"""What every workflow script does around its work."""

import gc
import os
import re
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from nlpricing.common.errors import Error


@contextmanager
def plain_errors() -> Iterator[None]:
    """End the process with the message of an error of ours, and no traceback."""
    try:
        yield
    except Error as error:
        raise SystemExit(f"{type(error).__name__}: {error}") from None


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send output to the job's log, and close the log with what the job cost."""
    gc.freeze()  # The imports live to the end, so no search for garbage need visit them.
    gc.set_threshold(100_000)
    # Once it has freed a block this large, glibc keeps smaller ones for reuse. It would otherwise
    # hand back the arrays of every batch of draws, and take a page fault for each page of the next.
    bytes(30 << 20)
    with Path(path).open("w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        try:
            with plain_errors():
                yield
        except BaseException:
            traceback.print_exc()
            raise
        gc.freeze()  # Python would search all that is left for garbage as it exits.
        threads = os.environ.get("OPENBLAS_NUM_THREADS", "unset")
        print(f"CPU seconds: {time.process_time():.1f}\nBLAS threads: {threads}")
        # Linux only. The portable `getrusage` would count Snakemake's memory at the fork.
        with suppress(OSError):
            if peak := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
                print(f"Peak MB: {int(peak[1]) // 1024}")


def announce(text: str, passed: bool, log: str) -> None:
    """End a check: put its verdict on the terminal and in the log, and fail the job with it."""
    with Path(log).open("a", encoding="utf-8") as file:
        print(text, file=file)
    print(f"\n{text}\n", file=sys.stderr)
    if not passed:
        raise SystemExit(1)
