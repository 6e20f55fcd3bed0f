"""Today's code beside the first release, in turns, so that both meet the same load."""

import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

RELEASE = "4878be9"
HERE = Path(__file__).parent
WORKER = """
import sys, warnings
from harness import *
from underfive.simulate.designs import series
warnings.simplefilter("ignore")
large, small, design = large_survey(), u5.simulate_survey(seed=1).births, series("senegal")
pooled = u5.pool(design.simulate(1), design.women, design.interviewed)
years = u5.calendar_years(2000, 2016)
for line in sys.stdin:
    print(best_time(lambda: eval(line), 1), flush=True)
"""
ESTIMATES = {
    "One survey, one period": "u5.rates(small, u5.before_survey(count=1))",
    "243,000 births, national": "u5.rates(large, years)",
    "The same by the hazard method": "u5.rates(large, years, method='hazard')",
    "243,000 births, by region": "u5.rates(large, years, 'region')",
    "The same, by the hazard method": "u5.rates(large, years, 'region', 'hazard')",
    "Six pooled surveys, by region": "u5.rates(pooled, years, 'region')",
}


def environment(root):
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(root / "src"), str(HERE)])}


def estimates(roots):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen([sys.executable, "-c", WORKER], env=environment(root), **pipes)
        for root in roots
    ]

    def seconds(worker, work):
        print(work, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    for label, work in ESTIMATES.items():
        turns = [[seconds(worker, work) for worker in workers] for _ in range(40)]
        old, new = map(min, zip(*turns, strict=True))
        print(f"{label}: {new:.3g} s; {new / old:.2f} of the time at {RELEASE}")
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    checkout = HERE.parents[1]
    archive = subprocess.run(["git", "archive", RELEASE], cwd=checkout, capture_output=True)
    if archive.returncode:
        print(f"Beside the first release: skipped; this clone lacks commit {RELEASE}")
    else:
        with (
            tempfile.TemporaryDirectory() as scratch,
            tarfile.open(fileobj=BytesIO(archive.stdout)) as files,
        ):
            files.extractall(scratch)
            estimates([Path(scratch), checkout])
