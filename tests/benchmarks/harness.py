"""Timing helpers for the benchmarks. Only ratios within one run mean anything."""

import json
import shutil
import subprocess
import sys
import time

import numpy as np

import underfive as u5


def best_time(work, repeats=9):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def r_time(package, setup, work, repeats=5):
    """The best time of an R expression, or None where R or the package is not installed."""
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    script = (
        f"suppressMessages(library({package})); {setup}; times <- replicate({repeats}, "
        f"system.time(capture.output({work}))[['elapsed']]); cat('\\n', min(times))"
    )
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


def compare(label, ours, peer, theirs):
    if theirs is None:
        print(f"{label}: {ours:.3g} s; {peer} is not installed")
    else:
        print(f"{label}: {ours:.3g} s; {peer} {theirs:.3f} s; {theirs / ours:,.1f} times as fast")


def in_fresh_process(setup, work):
    """The seconds that some Python takes, and its process's peak memory in GB (Linux)."""
    script = (
        f"import json, re, time, warnings\nimport underfive as u5\n{setup}\n"
        f"start = time.perf_counter()\n{work}\nseconds = time.perf_counter() - start\n"
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]\n"
        "print(json.dumps([seconds, int(peak) * 1024 / 1e9]))"
    )
    done = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def large_survey(births=243_000, clusters=1619, regions=14):
    """A simulated survey with the size of Senegal's six surveys together."""
    population = u5.Population(decline=0.04, regions=[u5.Region(f"R{n}") for n in range(regions)])
    table = u5.simulate_survey(
        population, seed=1, women=births // 2, clusters=clusters, date="2017-04", fieldwork_months=9
    ).births
    rows = np.sort(np.random.default_rng(1).choice(len(table), births, replace=False))
    return table.iloc[rows].reset_index(drop=True)
