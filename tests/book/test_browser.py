"""The rendered book in Chromium, with no network."""

import functools
import http.server
import shutil
import threading
from urllib.parse import unquote, urldefrag

import pytest
from playwright.sync_api import sync_playwright

from underfive.builder import site
from underfive.builder.chapters import chapters
from underfive.builder.page import page as single_page
from underfive.builder.publish import publish
from underfive.content import ROOT

PAGES = [*chapters(), *(path.stem for path in (ROOT / "book").glob("*.md"))]
STATE = """() => ({
    formulas: document.querySelectorAll('.math:not(:has(mjx-container)), mjx-merror').length,
    images: [...document.images].filter(image => !image.naturalWidth || !image.alt).length,
    overflow: Math.max(document.documentElement.scrollWidth - window.innerWidth, 0),
})"""


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def book(tmp_path_factory, unavailable):
    """A browser, the address of the book, and its files."""
    chromium = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not chromium:
        unavailable("Chromium is not installed")
    folder, chapter = tmp_path_factory.mktemp("book"), chapters()["pooling_nnmr"]
    files = site.render({}) | {"single.html": single_page(chapter, chapter.read(), {}).encode()}
    publish(files, folder)
    handler = functools.partial(Quiet, directory=folder)
    with (
        http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server,
        sync_playwright() as tool,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield (
            tool.chromium.launch(executable_path=chromium),
            f"http://127.0.0.1:{server.server_port}/",
            files,
        )
        server.shutdown()


def offline_tab(browser, address, problems, **options):
    tab = browser.new_page(**options)
    tab.route(lambda url: not url.startswith(address), lambda route: route.abort())
    tab.on(
        "console",
        lambda message: message.type == "error" and problems.append((tab.url, message.text)),
    )
    tab.on("pageerror", lambda error: problems.append((tab.url, str(error))))
    return tab


@pytest.mark.parametrize(("width", "scheme"), [(1300, "light"), (390, "dark")])
def test_every_page_shows_its_formulas_and_images_and_its_links_resolve(book, width, scheme):
    (browser, address, files), problems, links = book, [], set()
    tab = offline_tab(
        browser, address, problems, viewport={"width": width, "height": 900}, color_scheme=scheme
    )
    for name in [*PAGES, "single"]:
        tab.goto(f"{address}{name}.html")
        tab.evaluate("() => window.MathJax?.startup?.promise")
        problems += [(name, what, count) for what, count in tab.evaluate(STATE).items() if count]
        links |= set(tab.evaluate("() => [...document.links].map(link => link.href)"))
    for target, anchor in (
        urldefrag(link.removeprefix(address)) for link in links if link.startswith(address)
    ):
        if target not in files or (
            anchor and f'id="{unquote(anchor)}"'.encode() not in files[target]
        ):
            problems.append((target, anchor))
    assert not problems, problems
    assert len(links) > len(PAGES)


def test_search_finds_a_chapter(book):
    (browser, address, _), problems = book, []
    tab = offline_tab(browser, address, problems)
    tab.goto(f"{address}search.html?q=Trussell")
    tab.wait_for_selector("#search-results a[href^='census_imputation.html']")
    assert not problems


def test_stored_results_are_said_to_be_stored(book):
    assert b"results stored with it" in book[2]["validation.html"]
