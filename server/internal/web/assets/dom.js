// Builds elements. Strings only ever become text, so no name can become markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? '' : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(2).filter((child) => child || child === 0);

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

// show changes only what differs, so that focus and selection outlive a refresh. The children must have no listeners.
export function show(parent, ...children) {
  merge(parent, [...html('div', {}, ...children).childNodes]);
}

function merge(parent, wanted) {
  wanted.forEach((node, i) => {
    const old = parent.childNodes[i];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (old.nodeType === Node.ELEMENT_NODE && old.cloneNode().isEqualNode(node.cloneNode())) merge(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

// table takes columns of {heading, cell, class}, and leaves out those that are empty in every row.
export function table(columns, rows, className) {
  const filled = columns
    .map((column) => ({ ...column, cells: rows.map(column.cell) }))
    .filter((column) => column.always || column.cells.some(Boolean));
  return html('table', { class: className },
    html('thead', {}, html('tr', {}, filled.map((c) => html('th', { class: c.class, scope: 'col' }, c.heading)))),
    html('tbody', {}, rows.map((_, i) => html('tr', {}, filled.map((c) => html('td', { class: c.class }, c.cells[i]))))));
}

// address is the shareable link to a view.
export const address = (parameters) => '#' + new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)).toString().replaceAll('%2F', '/');

// breadcrumbs links to each group that a name or a prefix is in.
export function breadcrumbs(name) {
  const groups = name.match(/[^/]*\//g) ?? [];
  return html('nav', { class: 'breadcrumbs', 'aria-label': 'Groups above' },
    html('a', { href: '#' }, 'All'),
    groups.map((group, i) => html('a', { href: address({ prefix: groups.slice(0, i + 1).join('') }) }, group.slice(0, -1))));
}
