import ast
import os
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement

import underfive

PACKAGE = Path(underfive.__file__).parent
METHODS = ["direct", "areas", "ages", "census", "field", "trend"]
CONSTANTS = [f"datasets.{name}" for name in ("content", "published", "open_data", "life_tables")]
# A folder or module may import those before it here.
ORDER = ["core", *CONSTANTS, *METHODS, "simulate", "files", "read", "datasets", "book", "builder"]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
ALONE = """
import importlib.util
import underfive as u5
assert not importlib.util.find_spec("pyarrow")
old, new = (u5.simulate_survey(seed=y, date=f"{y}-06").births for y in (2010, 2015))
sizes = {"old": 8000, "new": 8000}
results = [
    u5.rates(u5.pool({"old": old, "new": new}, sizes, sizes), u5.calendar_years(2009, 2009)),
    u5.smooth_rates(u5.rates(new, by="region").query("indicator == 'U5MR'"), "region"),
    u5.five_year_extrapolation(6798, 253, 30),
]
assert all(table.estimate.between(10, 200).all() for table in results)
assert u5.heap_index(new).heap_index[0] > 0 and u5.neonatal_check(new).verdict[0] == "consistent"
for name in u5.__all__:
    try:
        getattr(u5, name)
    except ImportError:
        print(name)
"""


def imports(path):
    """The modules of the package that a module imports, also inside its functions."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = {f"{node.module}.{alias.name}" for alias in node.names}
            found |= {name if name in MODULES else node.module for name in names}
    return found & MODULES.keys()


def test_an_import_inside_a_function_is_seen(tmp_path):
    (path := tmp_path / "a.py").write_text("def f():\n    from underfive.book import show\n")
    assert imports(path) == {"underfive.book.show"}


def layer(module):
    parts = module.split(".")
    return ORDER.index(own if (own := ".".join(parts[1:3])) in ORDER else parts[1])


def test_imports_run_one_way():
    inner = MODULES.keys() - {"underfive"}
    pairs = [(name, other) for name in inner for other in imports(MODULES[name]) & inner]
    assert not [(name, other) for name, other in pairs if layer(name) < layer(other)]


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: imports(path) for name, path in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def with_needs(name):
    """A distribution, and those that pip would install with it."""
    yield name
    for need in map(Requirement, distribution(name).requires or ()):
        if need.marker is None or need.marker.evaluate({"extra": ""}):
            yield from with_needs(need.name)


def test_the_methods_run_with_numpy_pandas_and_scipy_alone(tmp_path):
    for name in {n for top in ("numpy", "pandas", "scipy") for n in with_needs(top)}:
        library = distribution(name)
        for top in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
            (tmp_path / top).symlink_to(library.locate_file(top))
    (tmp_path / "underfive").symlink_to(PACKAGE)
    alone = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-S", "-c", ALONE], env=alone, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert all(name.startswith("read_") for name in done.stdout.split())
