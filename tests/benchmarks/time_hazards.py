"""The table, the fit and the jackknife behind the hazard ratios of `risk_factors`."""

import tempfile
from pathlib import Path

import pandas as pd
from harness import in_fresh_process

from underfive.simulate.risks import simulate_risks

SETUP = """
import numpy as np, pandas as pd, statsmodels.api as sm
from underfive.book.factors import terms_of, with_factors
from underfive.book.regression import person_time, without_each_cluster
births = pd.read_pickle({path!r})
"""
WORK = """
factors = "sex residence multiple interval_group mother_age_group education_group".split()
births, factors = with_factors(births, factors, {})
table, clusters = person_time(births, u5.before_survey(10, count=1), factors)
terms = terms_of(table, factors)
family, offset = sm.families.Poisson(), np.log(table.exposure)
fit = sm.GLM(table.deaths, terms.to_numpy(), family=family, offset=offset).fit()
without_each_cluster(clusters, terms, fit.params.set_axis(terms.columns))
"""

one = simulate_risks(seed=1)
with tempfile.TemporaryDirectory() as scratch:
    path = str(Path(scratch) / "births.pkl")
    for size in (200_000, 1_300_000):
        copies = (
            one.assign(cluster=one.cluster + 1000 * n, mother=one.mother + 100_000 * n)
            for n in range(-(-size // len(one)))
        )
        births = pd.concat(copies, ignore_index=True)
        births.to_pickle(path)
        seconds, memory = in_fresh_process(SETUP.format(path=path), WORK)
        clusters = births.cluster.nunique()
        print(f"{len(births):,} births, {clusters:,} clusters: {seconds:.1f} s, {memory:.2f} GB")
