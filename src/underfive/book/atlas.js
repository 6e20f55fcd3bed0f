// Each answer is a section that its address shows. This adds a search by name, and sorts the table.
(() => {
  const atlas = document.querySelector(".atlas");
  const input = atlas.querySelector(".finder input");
  const matches = atlas.querySelector(".matches");
  const plain = (text) =>
    text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replace(/[^a-z]+/g, " ").trim();
  const countries = [...atlas.querySelectorAll(".answer")].map((section) => ({
    section,
    names: section.dataset.names.split(";").map(plain),
  }));

  // Each word that was typed must begin a word of one of the country's names.
  function found() {
    const typed = plain(input.value);
    const fits = (words) => typed.split(" ").every((part) => words.some((w) => w.startsWith(part)));
    const all = countries.filter(({ names }) => typed && fits(names.join(" ").split(" ")));
    const exact = all.filter(({ names }) => names.includes(typed));
    return { exact, all: [...new Set([...exact, ...all])] };
  }

  input.addEventListener("input", () => {
    const links = found().all.slice(0, 8).map(({ section }) =>
      Object.assign(document.createElement("a"), {
        href: `#${section.id}`,
        textContent: section.querySelector("h3").textContent,
      }),
    );
    matches.replaceChildren(...links);
    if (input.value.trim() && !links.length) matches.append("No country has that name.");
  });

  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    const { exact, all } = found();
    if (all.length === 1 || exact.length === 1) matches.querySelector("a").click();
    else matches.querySelector("a")?.focus();
  });

  function show(address) {
    for (const { section } of countries) section.hidden = `#${section.id}` !== address;
    for (const link of atlas.querySelectorAll(".map a")) {
      link.classList.toggle("chosen", link.getAttribute("href") === address);
    }
    const chosen = countries.find(({ section }) => !section.hidden)?.section;
    chosen?.focus({ preventScroll: true });
    chosen?.scrollIntoView({ behavior: "instant" });
  }

  // JupyterLab follows such links itself, and leaves the page's address as it is.
  atlas.addEventListener("click", ({ target }) => {
    const link = target.closest("a[href^='#']");
    if (link) show(link.getAttribute("href"));
  });
  addEventListener("hashchange", () => show(location.hash));
  atlas.querySelector(".finder").hidden = false;
  show(location.hash);

  function sortBy(heading) {
    const body = heading.closest("table").tBodies[0];
    const order = heading.ariaSort === "descending" ? 1 : -1;
    const text = (row) => row.cells[heading.cellIndex].textContent.trim();
    const value = (row) => {
      const number = parseFloat(text(row).replace(/[^\d.]/g, ""));
      const nudge = /^(under|fewer)/.test(text(row)) ? -0.5 : /^over/.test(text(row)) ? 0.5 : 0;
      return Number.isNaN(number) ? -1 : number + nudge;
    };
    const compare = (a, b) => (heading.cellIndex ? value(a) - value(b) : text(a).localeCompare(text(b)));
    body.append(...[...body.rows].sort((a, b) => order * compare(a, b)));
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = order > 0 ? "ascending" : "descending";
  }

  addEventListener("DOMContentLoaded", () => {
    for (const heading of document.querySelectorAll("#table-countries thead th")) {
      const button = document.createElement("button");
      button.append(...heading.childNodes);
      button.addEventListener("click", () => sortBy(heading));
      heading.append(button);
    }
  });
})();
