"""Time the study of Santa Monica's bills, in four classes and with three options.

    python benchmarks/santa_monica.py BILLS [--old CHECKOUT] [--repeats 3]

BILLS is the file of docs/tutorials/santa-monica.md. The earlier commit has no assumed elasticity,
so it runs the plain estimate. This checkout's plain estimate and whole study are set against that.
"""

import argparse
import compileall
import re
from contextlib import nullcontext
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from checkouts import RELEASE, ROOT, exported
from command import run

PLAIN = (
    "--quantity usage_ccf --date usage_date --group cust_class --buyer cust_id --shifters month "
    "--prices rates.yaml --tariff even.yaml --tariff basic.yaml --tariff fee.yaml"
)
STUDY = f"{PLAIN} --elasticity -0.4,-0.1 --revenue-change 0.09"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("bills", type=Path)
    parser.add_argument("--old", type=Path, help=f"a checkout of {RELEASE}")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    earlier = nullcontext(options.old.resolve()) if options.old else exported(RELEASE)
    with earlier as old, TemporaryDirectory() as name:
        for checkout in (old, ROOT):
            compileall.compile_dir(checkout / "src", quiet=1)
        for file in (ROOT / "docs/tutorials/santa_monica").glob("*.yaml"):
            text = re.sub(r"(?m)^(title|unit|currency):.*\n", "", file.read_text("utf-8"))
            Path(name, file.name).write_text(text, "utf-8")
        (bills := Path(name, options.bills.name)).symlink_to(options.bills.resolve())
        cases = {RELEASE: (old, PLAIN), "The estimate": (ROOT, PLAIN), "The study": (ROOT, STUDY)}
        runs = [
            [run(checkout, bills, True, options=words) for checkout, words in cases.values()]
            for _ in range(options.repeats)
        ]
    times = [[*map(median, zip(*own, strict=True))] for own in zip(*runs, strict=True)]
    for title, (seconds, peak) in zip(cases, times, strict=True):
        print(f"{title}: {seconds:.1f} CPU-s and {peak:,.0f} MB; ratio {seconds / times[0][0]:.2f}")


if __name__ == "__main__":
    main()
