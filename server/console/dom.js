// Building the page. Strings only ever become text nodes.

export const $ = (id) => document.getElementById(id);

export function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** Leaves unchanged text alone, so that it stays selected and is not announced again. */
export function write(node, text, className) {
  if (node.textContent !== text) node.textContent = text;
  if (className !== undefined) node.className = className;
}

/** For content that cannot hold the focus. */
export function show(node, ...children) {
  const old = node.childNodes;
  const same = old.length === children.length && children.every((x, at) => x.isEqualNode(old[at]));
  if (!same) node.replaceChildren(...children);
}

/** A row lasts as long as its key does, so a poll takes neither the focus nor a click from it. */
export function syncRows(parent, items, keyOf, create, update = () => {}) {
  const keys = new Set(items.map((item) => String(keyOf(item))));
  const rows = new Map();
  for (const row of [...parent.children]) {
    if (keys.has(row.dataset.key)) rows.set(row.dataset.key, row);
    else row.remove();
  }
  let next = parent.firstElementChild;
  for (const item of items) {
    const key = String(keyOf(item));
    const row = rows.get(key) ?? create(item);
    row.dataset.key = key;
    update(row, item);
    if (row === next) next = row.nextElementSibling;
    else parent.insertBefore(row, next);
  }
}

export function button(className, onClick, ...children) {
  const node = el("button", className, ...children);
  node.addEventListener("click", onClick);
  return node;
}

export function figure(label, value, labelClass = "", valueClass = "") {
  return el("div", "", el("dt", labelClass, label), el("dd", valueClass, value));
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

/** The named fields that are filled in or ticked. */
export function valuesOf(parent) {
  const values = {};
  for (const field of parent.querySelectorAll("[name]")) {
    const value = field.type === "checkbox" ? field.checked : field.value.trim();
    if (value) values[field.name] = field.type === "number" ? Number(value) : value;
  }
  return values;
}

/** Of a list, only one row's buttons are tab stops, and the arrow keys move between rows. */
export function arrowKeys(list, firstButtons = ":scope > button") {
  const rows = () => [...list.querySelectorAll(firstButtons)];
  const buttonsOf = (row) => (row.parentNode === list ? [row] : [...row.parentNode.children]);
  const focused = (all) => all.findIndex((row) => buttonsOf(row).includes(document.activeElement));
  const settle = () => {
    const all = rows();
    const current = all.find((row) => row.ariaCurrent === "true") ?? all[0];
    const stop = all[focused(all)] ?? current;
    for (const row of all) for (const each of buttonsOf(row)) each.tabIndex = row === stop ? 0 : -1;
  };
  new MutationObserver(settle).observe(list, { childList: true });
  list.addEventListener("focusin", settle);
  list.addEventListener("keydown", (event) => {
    const all = rows();
    const at = focused(all);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: all.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    all[to]?.focus();
  });
}
