"""The Sphinx extension through which Jupyter Book renders this book, whoever calls it."""

from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.builders.html import StandaloneHTMLBuilder

from underfive.builder import citation_style, references
from underfive.builder.chapters import Chapter, chapters
from underfive.builder.execute import about, outputs
from underfive.builder.generated import fill_in
from underfive.builder.staging import Edition, staged


def _page(docname: str) -> str:
    folder, _, name = docname.partition("/")
    return name if folder in ("book", "notebooks") else docname


class OneFolder(StandaloneHTMLBuilder):
    """The sources are in two folders, and the pages in one, which keeps their addresses short."""

    def get_target_uri(self, docname: str, typ: str | None = None) -> str:
        return super().get_target_uri(_page(docname), typ)

    def get_outfilename(self, pagename: str) -> str:
        return super().get_outfilename(_page(pagename))

    def dump_search_index(self) -> None:
        """The search page makes each address from a name in the index."""
        super().dump_search_index()
        path = Path(self.outdir, self.searchindex_filename)
        index = self.indexer_format.loads(path.read_text("utf-8"))
        # A country in the atlas is found as a heading is, by its own address.
        for name, chapter in chapters(Path(self.srcdir)).items():
            page = index["docnames"].index(f"notebooks/{name}")
            for output in outputs(chapter.read()):
                for anchor, titles in about(output).get("places", {}).items():
                    for title in dict.fromkeys(titles):
                        index["alltitles"].setdefault(title, []).append([page, anchor])
        index["docnames"] = list(map(_page, index["docnames"]))
        path.write_text(self.indexer_format.dumps(index), "utf-8")


def _stage(app: Sphinx, docname: str, source: list[str]) -> None:
    edition = Edition(Path(app.srcdir), **app.config.underfive_edition)
    path, known = Path(app.env.doc2path(docname)), chapters(edition.root)
    if path.suffix == ".md":
        source[0] = references.with_links(fill_in(source[0], known), [], list(known), edition.root)
        return
    notebook, downloads = staged(Chapter(path), edition)
    source[0] = nbformat.writes(notebook)
    for name, content in downloads.items():
        Path(app.outdir, name).parent.mkdir(parents=True, exist_ok=True)
        Path(app.outdir, name).write_bytes(content)


def _every_page(app: Sphinx, *_: Any) -> list[str]:
    """Pages quote and number one another, so none is ever up to date."""
    return list(app.env.found_docs)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the staging of each page, the addresses and the style of citations."""
    citation_style.register()
    app.add_config_value("underfive_edition", {}, "env")
    app.add_builder(OneFolder, override=True)
    app.connect("source-read", _stage)
    app.connect("env-get-outdated", _every_page)
    return {"parallel_read_safe": True}
