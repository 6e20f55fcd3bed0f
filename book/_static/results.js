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

document.addEventListener("change", ({ target }) => {
  if (target.matches(".all-code")) document.body.classList.toggle("all-code-shown", target.checked);
});
