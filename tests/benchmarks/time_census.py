"""A census, as CSV and as fixed-width text, to annual district rates, at two sizes."""

import tempfile
from pathlib import Path

import numpy as np
from harness import in_fresh_process

import underfive as u5

women = u5.simulate_survey(seed=1, women=500_000, date="2008-06").women
rows = women[["age", "children_born", "children_dead"]].set_axis(
    ["AGE", "CHBORN", "CHDEAD"], axis=1
)
rng = np.random.default_rng(1)
with tempfile.TemporaryDirectory() as scratch:
    csv, fixed = Path(scratch) / "census.csv", Path(scratch) / "extract.dat"
    names = [*rows, "PERWT", "district"]
    fields = "".join(f"int {name} {3 * n + 1}-{3 * n + 3}\n" for n, name in enumerate(names))
    fixed.with_suffix(".dct").write_text(f"infix dictionary {{\n{fields}}}\n")
    for part in range(1, 21):
        districts = rows.assign(PERWT=10, district=rng.integers(300, size=len(rows)))
        districts.to_csv(csv, mode="a", header=part == 1, index=False)
        with fixed.open("a") as file:
            np.savetxt(file, districts.to_numpy(int), "%3d", "")
        for path in (csv, fixed) if part in (5, 20) else ():
            seconds, memory = in_fresh_process(
                "warnings.simplefilter('ignore', u5.DataWarning)\n"
                "donor = u5.simulate_survey(seed=2, women=23_020, clusters=850).births",
                f"census = u5.read_census({str(path)!r}, keep=['district'])\n"
                "u5.imputed_rates(census, donor, u5.calendar_years(1998, 2007), '2008-06', "
                "'district')",
            )
            label = f"{part * len(rows):,} women in 300 districts, from {path.suffix}"
            print(f"{label}: {seconds:.1f} s, {memory:.2f} GB")
