import re
from pathlib import Path

import underfive

# A package may import the shared top-level modules, and the packages before it here.
ORDER = [
    "files",
    "direct",
    "areas",
    "read",
    "ages",
    "census",
    "field",
    "simulate",
    "book",
    "builder",
]


def test_imports_run_one_way():
    root, backwards = Path(underfive.__file__).parent, []
    for path in root.rglob("*.py"):
        if path not in (root / "__init__.py", root / "public.py", root / "book" / "cli.py"):
            own = ORDER.index(path.parent.name) if path.parent != root else -1
            imported = re.findall(
                r"^\s*from underfive\.(\w+)", path.read_text("utf-8"), re.MULTILINE
            )
            backwards += [(path.name, name) for name in imported if name in ORDER[own + 1 :]]
    assert not backwards
