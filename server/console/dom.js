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

/** A list of buttons is one tab stop, and the arrow keys move within it. */
export function arrowKeys(list) {
  const rows = () => [...list.querySelectorAll(":scope > button")];
  const settle = () => {
    const all = rows();
    const current = all.find((row) => row.ariaCurrent === "true") ?? all[0];
    const stop = all.includes(document.activeElement) ? document.activeElement : current;
    for (const row of all) row.tabIndex = row === stop ? 0 : -1;
  };
  new MutationObserver(settle).observe(list, { childList: true });
  list.addEventListener("focusin", settle);
  list.addEventListener("keydown", (event) => {
    const all = rows();
    const at = all.indexOf(document.activeElement);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: all.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    all[to]?.focus();
  });
}
