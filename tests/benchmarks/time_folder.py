"""The neonatal check and the lognormal fit, on a folder of ten surveys and on one of a hundred."""

import shutil
import sys
import tempfile
from pathlib import Path

from harness import in_fresh_process

import underfive as u5

sys.path.append(str(Path(__file__).parents[1]))
import layouts

WORK = """
def work(survey, births):
    return u5.neonatal_check(births).verdict[0], u5.parametric_rates(births).mu[0]
assert len(read_folder({folder!r}, work).results) == {count}
"""

found = {}
with tempfile.TemporaryDirectory() as scratch:
    for count, codes in (
        (10, ["GH"]),
        (100, ["BJ", "BF", "CM", "TD", "ET", "KE", "ML", "NG", "SN"]),
    ):
        for code in codes:
            for year in range(2005, 2015):
                births = u5.simulate_survey(seed=year, women=12_000, date=f"{year}-03").births
                path = layouts.save(
                    layouts.dhs(births).assign(v000=f"{code}6"), Path(scratch), "dta"
                )
                shutil.move(path, path.with_stem(f"{code}{year}"))
        setup = "from underfive.read.folder import read_folder"
        found[count] = in_fresh_process(setup, WORK.format(folder=scratch, count=count))
for count, (seconds, memory) in found.items():
    print(f"{count} surveys: {seconds:.1f} s, {memory:.2f} GB")
print(f"Ten times the surveys: {found[100][0] / found[10][0]:.1f} times as long")
