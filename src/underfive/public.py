"""The names that `underfive` exports."""

from underfive.ages.curtis import adjust_heaping
from underfive.ages.fitting import fit_logquad
from underfive.ages.heaping import heap_index
from underfive.ages.logquad import logquad
from underfive.ages.neonatal import neonatal_check
from underfive.ages.parametric import parametric_rates
from underfive.ages.schedule import age_schedule
from underfive.ages.smoothed import discrete_hazards, logquad_rates
from underfive.areas.smoothing import smooth_rates
from underfive.census.brass import brass
from underfive.census.imputation import imputed_rates
from underfive.census.invariance import time_invariance
from underfive.census.matching import impute_histories
from underfive.direct.perinatal import perinatal_rates
from underfive.direct.periods import before_survey, calendar_months, calendar_years
from underfive.direct.pooling import pool
from underfive.direct.precision import sampling_errors
from underfive.direct.quality import data_quality
from underfive.direct.quality_tables import births_by_year, deaths_by_age
from underfive.direct.rates import change, components, covariance, rates
from underfive.direct.separate import agreement, leave_one_out, separate_rates
from underfive.errors import DataError, DataWarning
from underfive.field.compare import compare_surveys, controlled_change
from underfive.field.counts import (
    cause_shares,
    deaths_over_births,
    five_year_extrapolation,
    perinatal_mortality,
    synthetic_cohort,
    true_cohort,
)
from underfive.field.planning import children_for_fall, children_for_precision, survey_power
from underfive.field.tables import field_counts, field_rates
from underfive.files.account import reading_account
from underfive.read.births import read_births
from underfive.read.boundaries import read_boundaries
from underfive.read.census import read_census
from underfive.read.households import read_households
from underfive.read.population import women_in_population
from underfive.read.pregnancies import read_pregnancies
from underfive.read.roster import read_roster
from underfive.simulate.patterns import Lognormal, Tabulated
from underfive.simulate.population import Population, Region
from underfive.simulate.survey import simulate_survey

__all__ = [
    "DataError",
    "DataWarning",
    "Lognormal",
    "Population",
    "Region",
    "Tabulated",
    "adjust_heaping",
    "age_schedule",
    "agreement",
    "before_survey",
    "births_by_year",
    "brass",
    "calendar_months",
    "calendar_years",
    "cause_shares",
    "change",
    "children_for_fall",
    "children_for_precision",
    "compare_surveys",
    "components",
    "controlled_change",
    "covariance",
    "data_quality",
    "deaths_by_age",
    "deaths_over_births",
    "discrete_hazards",
    "field_counts",
    "field_rates",
    "fit_logquad",
    "five_year_extrapolation",
    "heap_index",
    "impute_histories",
    "imputed_rates",
    "leave_one_out",
    "logquad",
    "logquad_rates",
    "neonatal_check",
    "parametric_rates",
    "perinatal_mortality",
    "perinatal_rates",
    "pool",
    "rates",
    "read_births",
    "read_boundaries",
    "read_census",
    "read_households",
    "read_pregnancies",
    "read_roster",
    "reading_account",
    "sampling_errors",
    "separate_rates",
    "simulate_survey",
    "smooth_rates",
    "survey_power",
    "synthetic_cohort",
    "time_invariance",
    "true_cohort",
    "women_in_population",
]
