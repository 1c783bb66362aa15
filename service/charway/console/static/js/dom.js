// Building the page. Text only ever becomes a text node, so no name can turn into markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

export const note = (text) => el("p", { className: "quiet" }, text);

/** Replaces a box's content if it differs, and keeps the focus on a button that is still there. */
export function fill(box, ...children) {
  const fresh = el("div", {}, ...children);
  if (box.childNodes.length === 1 && box.firstChild.isEqualNode(fresh)) return;
  const focused = box.contains(document.activeElement) && document.activeElement.value;
  box.replaceChildren(fresh);
  if (focused)
    [...box.querySelectorAll("button")]
      .find((b) => b.value === focused)
      ?.focus({ preventScroll: true });
}

/** The last `numbers` columns are aligned right. */
export function table(headings, rows, { numbers = 0, caption } = {}) {
  const cells = (tag, row) =>
    row.map((cell, at) => el(tag, { className: at < row.length - numbers ? "" : "number" }, cell));
  return el(
    "table",
    {},
    caption && el("caption", {}, caption),
    el("thead", {}, el("tr", {}, cells("th", headings))),
    el(
      "tbody",
      {},
      rows.map((row) => el("tr", {}, cells("td", row))),
    ),
  );
}

export const figures = (list) =>
  list.map(([name, value, detail]) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, value, detail && el("small", {}, detail))),
  );

/** Leaves an unchanged list alone, since it may be open. */
export function setOptions(select, values, chosen) {
  const same = values.length === select.length && values.every((v, at) => v === select[at].value);
  if (!same) select.replaceChildren(...values.map((value) => new Option(value, value)));
  if (select.value !== chosen) select.value = chosen;
}

/** Where a form tells how its action went. */
export const outputOf = (form) => form.lastElementChild;

export function say(output, text, wrong = false) {
  if (output.textContent !== text) output.textContent = text;
  output.classList.toggle("wrong", wrong);
}

/** Runs a form's action, one at a time, and shows the text that it returns or its error. */
export async function attempt(form, action) {
  if (form.ariaBusy === "true") return;
  const output = outputOf(form);
  form.ariaBusy = "true";
  say(output, "Working…");
  try {
    say(output, (await action(form.elements, (text) => say(output, text))) ?? "");
  } catch (error) {
    say(output, error.message, true);
  } finally {
    form.ariaBusy = "false";
  }
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form, action);
  });
}
