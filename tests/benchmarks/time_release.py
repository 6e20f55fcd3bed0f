"""Today's code beside the last release, in turns, so that both meet the same load.

With --build, the whole book is built too.
"""

import compileall
import os
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

import pandas as pd
from harness import best_time
from time_smoothing import SETUP

import underfive as u5
from underfive.datasets import open_data
from underfive.datasets.evidence import UN_SERIES

RELEASE = "28baec5"
HERE = Path(__file__).parent
WORKER = """
import sys, warnings
from harness import *
from underfive.simulate.designs import series
from underfive.simulate.heaping_study import Grid, heaping_study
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
    "The heaping study, 2 replicates": "heaping_study(Grid(), 2, 1, workers=1)",
    "Six pooled surveys, by region": "u5.rates(pooled, years, 'region')",
}
TWO = "-p interviewed '{a.csv: 8000, b.csv: 8000}' -p women '{a.csv: 1e6, b.csv: 1e6}'"
COMMANDS = ["--version", f"report a.csv b.csv {TWO}", "report households.csv", "report a.csv"]
MODEL = "dhs_model_births.rda"
SMOOTHING = """
start = time.perf_counter()
smoothed = u5.smooth_rates(table, "area", areas)
print(time.perf_counter() - start)
smoothed.to_pickle(sys.argv[1])
"""
COUNTRY = "run your_country -p country Nepal"


def environment(root):
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(root / "src"), str(HERE)])}


def estimates(roots):
    pipes = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
        "text": True,
    }
    workers = [
        subprocess.Popen([sys.executable, "-c", WORKER], env=environment(root), **pipes)
        for root in roots
    ]

    def seconds(worker, work):
        print(work, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    for label, work in ESTIMATES.items():
        turns = [
            [seconds(worker, work) for worker in workers]
            for _ in range(6 if "study" in work else 40)
        ]
        old, new = map(min, zip(*turns, strict=True))
        print(f"{label}: {new:.3g} s; {new / old:.2f} of the time at {RELEASE}")
    for worker in workers:
        worker.communicate()


def smoothing(roots, folder):
    script = f"import sys, time\nimport underfive as u5\n{SETUP.format(count=800)}{SMOOTHING}"
    files = folder / "old.pickle", folder / "new.pickle"

    def seconds(root, file, threads):
        env = environment(root) | {"OMP_NUM_THREADS": threads}
        return float(subprocess.check_output([sys.executable, "-c", script, file], env=env))

    for threads in ("2", "1"):
        turns = [list(map(seconds, roots, files, [threads] * 2)) for _ in range(2)]
        old, new = map(min, zip(*turns, strict=True))
        before, now = (pd.read_pickle(file)[["estimate", "lower", "upper"]] for file in files)
        gap = (now / before - 1).abs().max(axis=None)
        print(
            f"Smoothing 800 areas, with threads set to {threads}: {new:.3g} s; {new / old:.2f} of "
            f"the time at {RELEASE}; results differ by {gap:.0e}"
        )


def commands(roots, folder):
    for name, date in (("a.csv", "2015-06"), ("b.csv", "2010-06")):
        u5.simulate_survey(seed=int(date[:4]), date=date).births.to_csv(folder / name, index=False)
    shutil.copy(roots[1] / "data" / "templates" / "households.csv", folder)
    start = [
        sys.executable,
        "-c",
        "from underfive.builder.cli import main; raise SystemExit(main())",
    ]

    def seconds(root, words):
        shutil.rmtree(folder / "results", ignore_errors=True)
        options = {"cwd": folder, "env": environment(root), "capture_output": True, "check": True}
        return best_time(lambda: subprocess.run([*start, *shlex.split(words)], **options), 1)

    for root in roots:
        compileall.compile_dir(root / "src", quiet=1)
    more = ["build --force"] if "--build" in sys.argv else []
    if not open_data.missing([MODEL]):
        shutil.copy(open_data.path(MODEL), folder)
        more.insert(0, f"report {MODEL}")
    for command in COMMANDS + more:
        turns = [
            [seconds(root, command) for root in roots]
            for _ in range(1 if "build" in command else 4)
        ]
        old, new = map(min, zip(*turns, strict=True))
        print(f"underfive {command[:21]}: {new:.3g} s; {new / old:.2f} of the time at {RELEASE}")
    if not open_data.missing([UN_SERIES]):
        turns = [[seconds(roots[1], words) for words in (COMMANDS[-1], COUNTRY)] for _ in range(3)]
        report, country = map(min, zip(*turns, strict=True))
        print(f"One country: {country:.3g} s; {country / report:.2f} of a survey report's time")


if __name__ == "__main__":
    checkout = HERE.parents[1]
    archive = subprocess.run(["git", "archive", RELEASE], cwd=checkout, capture_output=True)
    if archive.returncode:
        print(f"Beside the last release: skipped; this clone lacks commit {RELEASE}")
    else:
        with (
            tempfile.TemporaryDirectory() as scratch,
            tarfile.open(fileobj=BytesIO(archive.stdout)) as files,
        ):
            files.extractall(scratch)
            estimates([Path(scratch), checkout])
            smoothing([Path(scratch), checkout], Path(scratch))
            commands([Path(scratch), checkout], Path(scratch))
