"""Execute chapters with papermill, and keep the results of those that have not changed."""

import ast
import base64
import inspect
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextlib import closing
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

import nbformat
import papermill
from jupyter_core.utils import ensure_event_loop
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from pygments.lexers import PythonLexer
from pygments.token import Name
from tqdm import tqdm

from underfive.builder import cache
from underfive.builder import kernel as kernels
from underfive.builder.chapters import Chapter, has_tag
from underfive.core.errors import BookError, format_list
from underfive.core.progress import is_watched
from underfive.datasets import open_data
from underfive.datasets.content import STUDY_TAGS

T = TypeVar("T")


def execute(
    chapter: Chapter,
    parameters: Mapping[str, Any],
    kernel: kernels.Kernel,
    progress: bool = False,
    source: NotebookNode | None = None,
) -> NotebookNode:
    """Run a chapter, or another `source` for it. The result has no timestamps or progress bars."""
    for name in chapter.open_data():
        open_data.path(name)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    source, progress = source or chapter.read(), progress and is_watched()
    defaults = {name: parameter.default for name, parameter in chapter.parameters().items()}
    values = defaults | dict(parameters)
    if values.get("studies") is False:
        _leave_out_studies(source, [name for name in defaults if values[name] != defaults[name]])
    if absent := open_data.missing(chapter.open_data("newer_data")):
        _leave_out_newer(source, absent)
    try:
        notebook = _interruptible(
            kernel,
            papermill.execute_notebook,
            source,
            None,
            dict(parameters),
            kernel_name="python3",
            km=kernel,
            progress_bar=progress and {"desc": chapter.name, "leave": False},
            stderr_file=sys.stderr if progress else None,
            log_output=False,
        )
    except papermill.PapermillExecutionError as error:
        cause = error.evalue if error.ename == "DataError" else f"{error.ename}: {error.evalue}"
        options = kernel.evaluate("getattr(__import__('sys').last_value, 'options', ())")
        raise BookError(
            f"{chapter.name} stopped at code cell {error.exec_count}. {cause}",
            options=ast.literal_eval(options) if error.ename == "DataError" else (),
        ) from error
    except DeadKernelError as error:
        raise BookError(
            f"{chapter.name} stopped: Python died, perhaps for lack of memory."
        ) from error
    return _cleaned(notebook, chapter.read().metadata)


def _interruptible(kernel: kernels.Kernel, work: Callable[..., T], *given: Any, **more: Any) -> T:
    """In the main thread, nbclient would catch Ctrl-C itself, and report a kernel that died."""
    with ThreadPoolExecutor(1) as worker:
        job = worker.submit(_in_own_loop, partial(work, *given, **more))
        try:
            # Windows delivers Ctrl-C only between waits.
            while not wait([job], timeout=0.5).done:
                pass
        except KeyboardInterrupt:
            _abandon([kernel])
            raise
        return job.result()


def _in_own_loop(work: Callable[[], T]) -> T:
    """Jupyter's libraries make an event loop in each thread that calls them, and never close it."""
    with closing(ensure_event_loop()):
        return work()


def _abandon(running: Iterable[kernels.Kernel]) -> None:
    logging.disable()
    for kernel in running:
        kernel.stop()


def _leave_out_newer(notebook: NotebookNode, absent: Sequence[str]) -> None:
    """Put a note in the place of the cells whose tag `needs:...` has a part of an absent name."""

    def lacking(cell: NotebookNode) -> list[str]:
        tags = [tag.partition("needs:")[2] for tag in cell.metadata.get("tags", ())]
        return [name for name in absent if any(part in name for part in filter(None, tags))]

    note = "> This part was skipped, for it needs {}. Run `underfive data` to get it."
    notebook.cells = [
        cell
        for names, run in groupby(notebook.cells, lacking)
        for cell in ([new_markdown_cell(note.format(format_list(names)))] if names else run)
    ]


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
    import joblib

    shared = cache.results_digest(), inspect.getsource(_cleaned)
    running: list[kernels.Kernel] = []

    def run(chapter: Chapter) -> bytes:
        bar.set_postfix_str(f"started {chapter.name}")
        with kernels.started(chapter.path.parent) as kernel:
            running.append(kernel)
            return nbformat.writes(execute(chapter, {}, kernel)).encode()

    def result(chapter: Chapter) -> NotebookNode:
        notebook = chapter.read()
        key = shared, [(cell.source, cell.metadata) for cell in notebook.cells], notebook.metadata
        return nbformat.reads(cache.kept(chapter.name, key, partial(run, chapter), force), 4)

    # The simulation studies take longest, so they start first.
    ordered = sorted(chapters, key=lambda chapter: "replicates" not in chapter.parameters())
    results, failures = {}, []
    bar = tqdm(desc="Chapters", total=len(chapters), unit="chapter", disable=not is_watched())
    with bar, ThreadPoolExecutor(min(joblib.cpu_count(), 4)) as workers:
        jobs = {workers.submit(_in_own_loop, partial(result, c)): c.name for c in ordered}
        try:
            for job in as_completed(jobs):
                bar.update()
                try:
                    results[jobs[job]] = job.result()
                except BookError as error:
                    failures.append(str(error))
        except KeyboardInterrupt:
            workers.shutdown(wait=False, cancel_futures=True)
            _abandon(running)
            raise
        finally:
            workers.shutdown(cancel_futures=True)
    if failures:
        raise BookError("\n".join(failures))
    return results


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
