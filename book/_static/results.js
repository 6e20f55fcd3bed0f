// A figure's slider picks one of the frames that were drawn when the page was made.
document.addEventListener("input", ({ target }) => {
  if (!target.matches(".slider input")) return;
  const figure = target.closest("figure");
  for (const kind of ["div.frame", "span.frame"]) {
    figure.querySelectorAll(kind).forEach((frame, n) => (frame.hidden = n !== target.valueAsNumber));
  }
  const { value } = figure.querySelector("div.frame:not([hidden])").dataset;
  figure.querySelector("output").value = value;
  target.setAttribute("aria-valuetext", value);
});

// A tap on a figure shows it at a size that can be read, and another tap closes it.
document.addEventListener("click", ({ target }) => {
  target.closest("dialog.enlarged")?.close();
  if (!target.matches("img.result-figure")) return;
  const dialog = Object.assign(document.createElement("dialog"), { className: "enlarged" });
  dialog.append(
    Object.assign(document.createElement("button"), { textContent: "Close" }),
    Object.assign(new Image(), { src: target.src, alt: target.alt }),
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
});

// A phone shows no scroll bars, so whatever is too wide is marked.
const marker = new ResizeObserver(markWhatScrolls);
const boxes = () => document.querySelectorAll("div.math, div:has(> table), pre");

function markWhatScrolls() {
  for (const box of boxes()) {
    const scrolls = box.scrollWidth > box.clientWidth + 1;
    // Changing a size inside the observer would call it again at once.
    requestAnimationFrame(() => box.classList.toggle("scrolls", scrolls));
    if (scrolls) box.tabIndex = 0;
    // Each label sticks to the right of those before it.
    const widths = [...box.querySelectorAll("thead .row-label")].map((label) => label.offsetWidth);
    for (const label of scrolls ? box.querySelectorAll(".row-label + .row-label") : []) {
      label.style.left = `${widths.slice(0, label.cellIndex).reduce((a, b) => a + b)}px`;
    }
  }
}

addEventListener("load", () => boxes().forEach((box) => marker.observe(box)));
