"""The rendered book in Chromium, with no network."""

import csv
import functools
import http.server
import io
import re
import threading
import unicodedata
from urllib.parse import unquote, urldefrag

import pypdf
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect, sync_playwright

from underfive.builder import pdf, references, site
from underfive.builder.chapters import chapters, contents
from underfive.builder.page import page as single_page
from underfive.builder.publish import publish
from underfive.builder.staging import binder_address
from underfive.core.errors import BookError

pytestmark = pytest.mark.slow
PAGES = ["index", *(name for names in contents().values() for name in names)]
SLIDERS = [
    "life_table.html#figure-lexis",
    "neonatal_check.html#figure-shapes",
    "heap_index.html#figure-heaped",
    "pooling.html#figure-surveys_pooled",
    "field_surveys.html#figure-power",
    "single.html#figure-lexis",
]
STATE = """() => ({
    formulas: document.querySelectorAll('.math:not(:has(mjx-container)), mjx-merror').length,
    images: [...document.images].filter(image => !image.naturalWidth || !image.alt).length,
    overflow: Math.max(document.documentElement.scrollWidth - window.innerWidth, 0),
})"""
TOO_WIDE = """() => [...document.querySelectorAll('pre, .result-table, div.math, div.math > *')]
    .filter(part => part.checkVisibility() && part.scrollWidth > part.clientWidth + 1)
    .map(part => part.textContent.slice(0, 60))"""

# Open every fold. Whatever then reaches past its box must say so, and scroll to its end.
CUT_OFF = """async () => {
    const folds = [...document.querySelectorAll('main details:not([open])')];
    folds.forEach(fold => fold.open = true);
    for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame);
    const parts = [...document.querySelectorAll('main table, main div.math')].filter(part => {
        const box = part.closest('div'), edge = () => box.getBoundingClientRect();
        const marks = [...part.querySelectorAll('th, td, mjx-c, use')];
        const right = () => Math.max(...marks.map(mark => mark.getBoundingClientRect().right));
        if (!part.checkVisibility()) return false;
        if (marks.some(mark => mark.getBoundingClientRect().left < edge().left - 2)) return true;
        if (right() <= Math.min(edge().right, innerWidth) + 2) return false;
        box.scrollLeft = box.scrollWidth;
        const first = part.querySelector('tr > *')?.getBoundingClientRect().left ?? edge().left;
        return right() > Math.min(edge().right, innerWidth) + 2 || first < edge().left - 2
            || !getComputedStyle(box, '::before').content.includes('Scroll');
    });
    folds.forEach(fold => fold.open = false);
    return parts.map(part => part.textContent.slice(0, 60));
}"""


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def book(tmp_path_factory, unavailable):
    """A browser, the address of the book, and its files."""
    try:
        chromium = pdf.find_chromium()
    except BookError:
        unavailable("Chromium is not installed")
    folder, chapter = tmp_path_factory.mktemp("book"), chapters()["life_table"]
    files = site.render({}, binder_address("https://github.com/owner/name.git"))
    files["single.html"] = single_page(chapter, chapter.read(), {}).encode()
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


def faults_of_chapter(tab, name, width):
    """Its numbers must run in order and match its notebook's, and nothing may be cut off."""
    number, text = list(chapters()).index(name) + 1, tab.inner_text("article.bd-article")
    cells = chapters()[name].read().cells
    source = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    labels = "\n".join(tab.locator("figcaption .label, p > strong").all_inner_texts())
    found = {
        kind: re.findall(rf"^{kind} ([\d.]+)\.$", labels, re.M)
        for kind in ("Figure", "Table", "Exercise")
    }
    found["Equation"] = re.findall(r"\\tag\{(.*?)\}", source)
    for kind, numbers in found.items():
        if numbers != [f"{number}.{n + 1}" for n in range(len(numbers))]:
            yield kind, numbers
    checks = {
        "title": text.startswith(f"{number}. "),
        "figures": len(found["Figure"]) == tab.locator("figure:has(img)").count() > 0,
        "exercises": found["Exercise"] == re.findall(r"^\*\*Exercise ([\d.]+)\.", source, re.M),
        "equations": 2 * len(found["Equation"]) == source.count("$$"),
        "a bare number": not re.search(
            r"(Figure|Table|Exercise|Equation)s? \d+(?![\d.]*\.\d)", text
        ),
        "citations": tab.locator("#further-reading a[href^='bibliography.html#']").count(),
        "unknown works": not re.search(
            r"(?<!>)\((19|20)\d\d\)", tab.inner_html("#further-reading")
        ),
        "glossary": tab.locator("article a[href^='glossary.html#term-']").count(),
        "binder": tab.locator(
            f"a[href$='/gh/owner/name/HEAD?labpath=notebooks%2F{name}.ipynb']"
        ).count(),
        "CSV links": tab.locator("article table:not(.provenance *, .answer *)").count()
        == tab.locator("article a[href$='.csv']").count(),
    }
    if name.endswith("_paper"):
        checks |= {"figures": not found["Figure"], "a bare number": True}
    yield from (("too wide", part) for part in tab.evaluate(TOO_WIDE) if width > 1000)
    yield from (what for what, holds in checks.items() if not holds)


def offline_tab(browser, address, problems, **options):
    tab = browser.new_page(**options)
    tab.route(lambda url: not url.startswith(address), lambda route: route.abort())
    tab.on(
        "console",
        lambda message: message.type == "error" and problems.append((tab.url, message.text)),
    )
    tab.on("pageerror", lambda error: problems.append((tab.url, str(error))))
    return tab


SCREENS = [(1300, "light"), (390, "dark")]
ALL_SCREENS = [*SCREENS, (1300, "dark"), (390, "light")]


@pytest.mark.parametrize(("width", "scheme"), SCREENS)
def test_every_page_shows_its_formulas_and_images_and_its_links_resolve(book, width, scheme):
    (browser, address, files), problems, links = book, [], set()
    tab = offline_tab(
        browser, address, problems, viewport={"width": width, "height": 900}, color_scheme=scheme
    )
    for name in [*PAGES, "single"]:
        tab.goto(f"{address}{name}.html")
        tab.evaluate("() => window.MathJax?.startup?.promise")
        problems += [(name, what, count) for what, count in tab.evaluate(STATE).items() if count]
        problems += [(name, "cut off", part) for part in tab.evaluate(CUT_OFF)]
        if name in chapters():
            problems += [(name, fault) for fault in faults_of_chapter(tab, name, width)]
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


@pytest.mark.parametrize(("width", "scheme"), ALL_SCREENS)
def test_sliders_work_by_keyboard_and_print_still(book, width, scheme):
    (browser, address, _), problems = book, []
    tab = offline_tab(
        browser, address, problems, viewport={"width": width, "height": 900}, color_scheme=scheme
    )
    for place in SLIDERS:
        tab.emulate_media(media="screen")
        tab.goto(address + place)
        figure, seen = tab.locator(f"#{place.partition('#')[2]}"), set()
        for key in ("Home", "ArrowRight", "End"):
            figure.locator("input[type=range]").press(key)
            picture = figure.locator("img:visible").get_attribute("src")
            seen |= {
                picture,
                figure.locator("figcaption").inner_text(),
                figure.locator("output").inner_text(),
            }
        assert len(seen) == 9, place
        tab.emulate_media(media="print")
        assert figure.locator("img:visible").count() == 1 and figure.locator("input").is_hidden()
    assert not problems


@pytest.mark.parametrize(("width", "scheme"), ALL_SCREENS)
def test_one_switch_shows_the_code_and_the_links_download(book, width, scheme):
    (browser, address, _), problems = book, []
    tab = offline_tab(
        browser, address, problems, viewport={"width": width, "height": 900}, color_scheme=scheme
    )
    tab.goto(f"{address}life_table.html")
    assert "if simulated" not in tab.inner_text("article")
    tab.get_by_label("Show all code").check()
    assert (
        tab.locator(".cell_input:visible").count()
        == tab.locator(".cell_input:not(.solution *)").count()
    )
    for link, start in (
        (".toolbar a[download]", b"{"),
        ("#table-rates a[download]", b"Period,NMR"),
    ):
        with tab.expect_download() as download:
            tab.click(link)
        assert download.value.path().read_bytes().removeprefix(b"\xef\xbb\xbf").startswith(start)
    assert not problems


def test_a_formula_that_is_clipped_would_be_noticed(book):
    tab = offline_tab(book[0], book[1], [], viewport={"width": 390, "height": 900})
    tab.goto(f"{book[1]}brass.html")
    tab.evaluate("() => MathJax.startup.promise")
    assert not tab.evaluate(CUT_OFF)
    tab.add_style_tag(content="div.math { overflow: clip !important; }")
    assert tab.evaluate(CUT_OFF)


@pytest.mark.parametrize("name", ["life_table", "single"])
def test_a_figure_enlarges_on_a_tap(book, name):
    phone = {"viewport": {"width": 390, "height": 900}, "has_touch": True}
    tab = offline_tab(book[0], book[1], problems := [], **phone)
    tab.goto(f"{book[1]}{name}.html")
    small, large = tab.locator("#figure-monthly_risk img"), tab.locator("dialog.enlarged img")
    small.tap()
    assert large.bounding_box()["width"] > 2 * small.bounding_box()["width"]
    tab.get_by_role("button", name="Close").tap()
    large.wait_for(state="detached")
    assert not problems


def test_all_the_code_is_still_shown_after_the_back_button(book):
    tab = offline_tab(book[0], book[1], [])
    tab.goto(f"{book[1]}life_table.html")
    tab.get_by_label("Show all code").check()
    tab.goto(f"{book[1]}glossary.html")
    tab.go_back()
    expect(tab.get_by_label("Show all code")).to_be_checked()
    expect(tab.locator(".tag_folded .cell_input").first).to_be_visible()


@pytest.mark.parametrize("name", chapters())
def test_a_tables_csv_has_every_column_and_row_that_is_shown(book, name):
    page = BeautifulSoup(book[2][f"{name}.html"], "html.parser")
    tables = page.select("article table:not(.provenance *, .answer *)")
    for table, link in zip(tables, page.select("article a[href$='.csv']"), strict=True):
        rows = list(csv.reader(io.StringIO(book[2][link["href"]].decode("utf-8-sig"))))
        for saved, shown in zip(rows, table.select("tr"), strict=True):
            cells = {cell.get_text().strip().replace("−", "-") for cell in shown.select("th, td")}
            assert {re.sub("['’]", "", c) for c in cells} <= {re.sub("['’]", "", c) for c in saved}


def test_a_typed_table_is_saved_as_plain_text(book):
    rows = book[2]["tables/introduction_table-2.csv"].decode("utf-8-sig").splitlines()
    assert rows[:2] == ["Rate,Name,Dying between", "NMR,neonatal mortality,birth and 1 month"]
    assert not [name for name, text in book[2].items() if ".csv" in name and b"</" in text]


def test_examples_of_parameters_can_be_pasted(book):
    page = book[2]["chapters.html"].decode()
    assert "{&quot;weight&quot;:" in page and "“" not in page


def test_every_work_in_the_bibliography_is_cited(book):
    text = " ".join(cell.source for chapter in chapters().values() for cell in chapter.read().cells)
    assert len(references.cited(text)) == len(references.bibliography())
    assert b"Zimmerman" in book[2]["bibliography.html"]


def test_the_pdf_has_every_chapter_on_the_page_that_its_contents_give(book):
    pages = pypdf.PdfReader(io.BytesIO(pdf.printed(book[2], pdf.find_chromium()))).pages

    def words(number):
        return "".join(unicodedata.normalize("NFKC", pages[number - 1].extract_text()).split())

    for number, chapter in enumerate(chapters().values(), start=1):
        # The book curls its apostrophes.
        title = "".join(f"{number}.{chapter.opening()[0]}".replace("'", "’").split())
        place = re.search(rf"{re.escape(title)}(\d+?)(?:{number + 1}\.|\D)", words(1))[1]
        assert (
            title in words(int(place))
            and place in words(int(place))
            and "$$" not in words(int(place))
        )


def test_search_finds_a_chapter(book):
    (browser, address, _), problems = book, []
    tab = offline_tab(browser, address, problems)
    tab.goto(f"{address}search.html?q=Trussell")
    tab.wait_for_selector("#search-results a[href^='brass.html']")
    assert not problems


def test_the_atlas_finds_and_reads_a_country_on_a_phone(book):
    (browser, address, files), problems = book, []
    assert len(files["atlas.html"]) < 2_000_000
    tab = offline_tab(browser, address, problems, viewport={"width": 390, "height": 800})
    tab.goto(f"{address}atlas.html")
    shown, name = tab.locator(".answer:visible"), tab.get_by_label("A country, in English")
    assert shown.count() == 0
    name.fill("somalie")
    name.press("Enter")
    expect(shown).to_contain_text("104 children die before age five")
    expect(shown.locator(".caution")).to_be_in_viewport()
    assert tab.url.endswith("#somalia") and not tab.evaluate(STATE)["overflow"]
    name.fill("corée")
    name.press("Enter")
    assert tab.locator(".matches a").count() == 2 and tab.url.endswith("#somalia")
    tab.locator(".map a[href='#brazil']").click()
    expect(shown.locator("h3")).to_have_text("Brazil")
    tab.get_by_role("button", name="Deaths in 2023").press("Enter")
    expect(tab.locator("#table-countries td").first).to_have_text("Nigeria")
    tab.goto(f"{address}search.html?q=Nepal")
    tab.click("#search-results a[href^='atlas.html'][href$='#nepal']")
    expect(shown.locator("h3")).to_have_text("Nepal")
    assert not problems


def test_the_atlas_serves_with_no_script(book):
    tab = offline_tab(book[0], book[1], [], java_script_enabled=False)
    tab.goto(f"{book[1]}atlas.html")
    assert tab.locator("#table-countries tbody tr:visible").count() == 200
    tab.click("#table-countries a[href='#norway']")
    expect(tab.locator(".answer:visible")).to_contain_text("already meets the target of 25")


def test_stored_results_are_said_to_be_stored(book):
    assert b"results stored with it" in book[2]["validation.html"]
    for name, chapter in chapters().items():
        page = book[2][f"{name}.html"].decode()
        assert all(f"SHA-256 of {file}" in page for file in chapter.all_open_data())
