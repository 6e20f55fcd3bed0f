"""Direct rates beside DHS.rates and demogsurv, and their growth with the number of births."""

import tempfile
from functools import partial
from pathlib import Path

from harness import best_time, compare, in_fresh_process, large_survey, r_time

import underfive as u5
from underfive.datasets import open_data

YEARS = u5.calendar_years(2000, 2016)


def model_data():
    if open_data.missing(["dhs_model_births.rda"]):
        print("Model data: skipped; run `make data` first")
        return
    path = open_data.path("dhs_model_births.rda")
    births = u5.read_births(path)
    ours = best_time(lambda: u5.rates(births, u5.before_survey(count=1)))
    setup = f"load('{path.as_posix()}')"
    theirs = r_time("DHS.rates", setup, "chmort(zzbr, JK = 'Yes')", repeats=2)
    compare("Model data, five rates, one period", ours, "DHS.rates", theirs)


def large_file(folder):
    births = large_survey()
    path = folder / "births.csv"
    births.to_csv(path, index=False)
    setup = (
        f"d <- read.csv('{path.as_posix()}', stringsAsFactors = TRUE); "
        "d$death <- d$alive == 'False'; d$dod <- d$birth_month + d$age_at_death + 0.5"
    )
    for by in (None, "region"):
        call = (
            f"calc_nqx(d, by = {'~region' if by else 'NULL'}, period = 2000:2017, tips = NULL, "
            "clusters = ~cluster, strata = NULL, weight = 'weight', dob = 'birth_month', "
            "intv = 'interview_month', varmethod = 'jk1')"
        )
        theirs = r_time("demogsurv", setup, call)
        for method in ("cohort", "hazard"):
            ours = best_time(partial(u5.rates, births, YEARS, by, method))
            label = f"243,000 births, 17 years, {by or 'national'}, {method}"
            compare(label, ours, "demogsurv (U5MR only)", theirs)


def growth(folder):
    small, large = large_survey(), large_survey(2_430_000, clusters=16_190)
    large.to_parquet(folder / "large.parquet")
    for method in ("cohort", "hazard"):
        times = [best_time(partial(u5.rates, b, YEARS, "region", method)) for b in (small, large)]
        _, memory = in_fresh_process(
            f"import pandas; births = pandas.read_parquet({str(folder / 'large.parquet')!r})",
            f"u5.rates(births, u5.calendar_years(2000, 2016), 'region', {method!r})",
        )
        print(
            f"Ten times the births and clusters, {method}: "
            f"{times[1] / times[0]:.1f} times the time, {memory:.2f} GB"
        )


if __name__ == "__main__":
    model_data()
    with tempfile.TemporaryDirectory() as scratch:
        large_file(Path(scratch))
        growth(Path(scratch))
