"""Execute chapters with papermill, and keep the results of those that have not changed."""

import base64
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib
import nbformat
import papermill
import pooch
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from pygments.lexers import PythonLexer
from pygments.token import Name
from tqdm import tqdm

from underfive.builder.chapters import Chapter, has_tag
from underfive.content import ROOT, STUDY_TAGS
from underfive.errors import BookError
from underfive.read import open_data

_LIBRARIES = (
    "underfive",
    "numpy",
    "pandas",
    "scipy",
    "statsmodels",
    "matplotlib",
    "seaborn",
    "jupyter-book",
)


class _OwnKernel(AsyncKernelManager):
    """Runs this very Python, whatever kernels the user has registered."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
        if os.name == "posix":
            # Kernels that start together can race for the same TCP port.
            self._sockets = tempfile.TemporaryDirectory()
            self.transport, self.ip = "ipc", f"{self._sockets.name}/kernel"

    async def _async_interrupt_kernel(self) -> None:
        """Shutting down interrupts first, which makes an idle kernel print a false error."""


def execute(
    chapter: Chapter, parameters: Mapping[str, Any] | None = None, progress: bool = False
) -> NotebookNode:
    """Run a chapter in the current folder, and return it without timestamps or progress bars."""
    for name in chapter.open_data():
        open_data.path(name)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    # Inherited from a JupyterLab terminal, this would make a chapter draw sliders.
    os.environ.pop("JPY_SESSION_NAME", None)
    # Our matrices are small, and chapters run side by side: more threads only fight for the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Without ipywidgets, which only JupyterLab needs, tqdm would complain at every run.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:IProgress not found")
    source = chapter.read()
    defaults = {name: parameter.default for name, parameter in chapter.parameters().items()}
    values = defaults | dict(parameters or {})
    if values.get("studies") is False:
        _leave_out_studies(source, [name for name in defaults if values[name] != defaults[name]])
    try:
        notebook = papermill.execute_notebook(
            source,
            None,
            dict(parameters or {}),
            kernel_name="python3",
            kernel_manager_class=_OwnKernel,
            progress_bar=progress and {"desc": chapter.name, "leave": False},
            stderr_file=sys.stderr if progress else None,
            log_output=False,
        )
    except papermill.PapermillExecutionError as error:
        cause = error.evalue if error.ename == "DataError" else f"{error.ename}: {error.evalue}"
        raise BookError(
            f"{chapter.name} stopped at code cell {error.exec_count}. {cause}"
        ) from error
    except DeadKernelError as error:
        raise BookError(
            f"{chapter.name} stopped: Python died, perhaps for lack of memory."
        ) from error
    return _cleaned(notebook, chapter.read().metadata)


def _leave_out_studies(notebook: NotebookNode, changed: Sequence[str]) -> None:
    """Drop the studies, and name each `changed` parameter that only they use."""

    def names() -> set[str]:
        code = [c for c in notebook.cells if c.cell_type == "code" and not has_tag(c, "parameters")]
        tokens = PythonLexer().get_tokens("\n".join(cell.source for cell in code))
        return {text for kind, text in tokens if kind in Name}

    before = names()
    notebook.cells = [c for c in notebook.cells if not STUDY_TAGS & set(c.metadata.get("tags", ()))]
    notebook.cells[1:1] = [
        new_markdown_cell(f"> The parameter `{name}` was not used, because `studies` is false.")
        for name in sorted((before - names()) & set(changed))
    ]


def execute_all(chapters: Sequence[Chapter], force: bool = False) -> dict[str, NotebookNode]:
    """Run chapters side by side with their defaults. Unless forced, reuse unchanged results."""
    store, shared = cache_folder(), package_digest()

    def result(chapter: Chapter) -> NotebookNode:
        notebook = chapter.read()
        cells = [(cell.source, cell.metadata) for cell in notebook.cells]
        key = hashlib.sha256(repr((shared, cells, notebook.metadata)).encode()).hexdigest()
        kept = store / f"{chapter.name}-{key[:20]}.ipynb"
        if kept.is_file() and not force:
            return Chapter(kept).read()
        notebook = execute(chapter)
        for old in store.glob(f"{chapter.name}-*.ipynb"):
            old.unlink(missing_ok=True)
        unfinished = kept.with_suffix(f".{os.getpid()}")
        nbformat.write(notebook, unfinished)
        unfinished.replace(kept)
        return notebook

    # The simulation studies take longest, so they start first.
    ordered = sorted(chapters, key=lambda chapter: "simulation" not in chapter.name)
    results, failures = {}, []
    with ThreadPoolExecutor(min(joblib.cpu_count(), 4)) as workers:
        jobs = {workers.submit(result, chapter): chapter.name for chapter in ordered}
        bar = tqdm(as_completed(jobs), "Chapters", len(jobs), unit="chapter")
        try:
            for job in bar:
                bar.set_postfix_str(jobs[job], refresh=False)
                try:
                    results[jobs[job]] = job.result()
                except BookError as error:
                    failures.append(str(error))
        finally:
            workers.shutdown(cancel_futures=True)
    if failures:
        raise BookError("\n".join(failures))
    return results


def cache_folder() -> Path:
    """Where executed chapters and the rendered book are kept between builds."""
    folder = Path(pooch.os_cache("underfive")) / "executed"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def outputs(notebook: NotebookNode) -> Iterator[NotebookNode]:
    """Every output of a notebook."""
    for cell in notebook.cells:
        yield from cell.get("outputs", ())


def about(output: NotebookNode) -> dict[str, Any]:
    """What `show` noted on an output."""
    return output.get("metadata", {}).get("underfive", {})


def take_files(notebook: NotebookNode) -> dict[str, bytes]:
    """Remove from a notebook the files that it asked to have saved, and return them."""
    notes = [about(output) for output in outputs(notebook)]
    return {n["file"]: base64.b64decode(n.pop("content")) for n in notes if "content" in n}


def _cleaned(notebook: NotebookNode, metadata: NotebookNode) -> NotebookNode:
    notebook.metadata = metadata
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook


def package_digest() -> str:
    """Changes with the package's code, the data that it ships, and the libraries under it."""
    digest = hashlib.sha256(repr([sys.version, *map(version, _LIBRARIES)]).encode())
    package, data = Path(__file__).parents[1], ROOT / "data"
    files = [*package.rglob("*.py"), *package.rglob("*.json"), *data.glob("*.toml")]
    for path in sorted({*files, *data.glob("published/*"), *data.glob("templates/*")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()
