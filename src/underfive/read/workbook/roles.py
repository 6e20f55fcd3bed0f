"""The roles that `reading.xlsx` offers for each kind of file, each explained in a few words."""

_SAMPLE = {
    "weight": "The sampling weight",
    "cluster": "The village or other unit that was sampled",
}
_AGE_AT_DEATH = {
    "age_at_death": "Age at death: months, or words such as 3 days, or in the Unit that you give",
    "age_at_death_unit": "The column that says days, weeks, months or years for that age",
    "died_days": "The days of an age at death",
    "died_months": "The months of an age at death",
    "died_years": "The years of an age at death",
}
_CHILD = {
    "birth_date": "The child's date of birth",
    "birth_year": "Or its year of birth",
    "birth_month": "And its month of birth",
    "alive": "Whether the child is alive",
    "sex": "The child's sex",
    "death_date": "The date of death",
    "death_year": "Or the year of death",
    "death_month": "And the month of death",
    **_AGE_AT_DEATH,
    "interview_date": "The date of the interview",
    "mother": "The mother's number",
    "children_born": "How many children she has borne, to check that all are listed",
    **_SAMPLE,
}
_PLACE = {"area": "The area, for rates by area", "step": "Which survey, such as baseline"}
_MOTHERS = {
    "children_born": "Children ever born",
    "children_dead": "Those who have died",
    "children_alive": "Or those who are alive",
    "area": _PLACE["area"],
}
TITLES = {
    "households": "A household form, or counts by area",
    "roster": "A roster of mothers and children",
    "births": "A row for each child",
    "census": "A census, with a row for each woman",
    "totals": "A census's totals by age group",
    "estimates": "A table of rates",
}
OFFERED = {
    "households": {
        "living": "Children under five who are alive",
        "deaths": "Deaths under five. Under this very heading: in 12 months, with any stillbirths.",
        "stillbirths": "Stillbirths in the same months",
        "neonatal_deaths": "Those of the deaths that were under 28 days",
        "early_neonatal_deaths": "Those that were under 7 days",
        "births": "Live births in the same months",
        "cause": "The cause of a death",
        **_AGE_AT_DEATH,
        "date": "The date of the visit",
        **_PLACE,
        **_SAMPLE,
        "design_effect": "Full count, or the design effect, where there are no clusters",
    },
    "roster": {
        **_CHILD,
        "birth_day": "The day of the month of the birth",
        "death_day": "The day of the month of the death",
        "age": "A living child's age in years",
        "born_alive": "Whether it was born alive",
        "stillbirth": "Or whether it was stillborn",
        "cause": "The cause of death",
        **_PLACE,
    },
    "births": {
        **_CHILD,
        "stratum": "The stratum of the sample",
        "region": "The region, for rates by region",
        "residence": "Urban or rural",
        "education": "The mother's schooling",
        "wealth": "The household's wealth group",
        "birth_order": "1 for a mother's first child, and so on",
    },
    "census": {
        "age": "The woman's age in years",
        **_MOTHERS,
        "sex": "Sex, if men are in the file too",
        "weight": _SAMPLE["weight"],
        "women": "How many women the row stands for, if more than one",
    },
    "totals": {"age": "The age group, such as 15-19", "women": "The number of women", **_MOTHERS},
    "estimates": {
        "period": "The year or years, such as 2010-2014",
        "estimate": "The rate per 1,000",
        "se": "Its standard error. The rates of regions need it, or their bounds.",
        "lower": "Or the lower end of its 95% interval",
        "upper": "And the upper end",
        "indicator": "Which rate: U5MR, IMR or NMR. By default U5MR.",
        "survey": "The name of its source",
        "region": "The region, if it is not the whole nation",
        "country": "The country",
        "exposed": "The children at risk",
    },
}
