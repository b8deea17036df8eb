// The list of estimators: one page of it at a time, however many there are.

import { get } from './api.js';
import { address, breadcrumbs, html, show, table } from './dom.js';
import * as format from './format.js';
import { humane } from './sensor.js';

const pageSize = 50, maxGroups = 24, maxComponents = 3;
const typingMs = 150;
// Groups change seldom, and finding them can mean reading every name.
const groupsPeriodMs = 10000;

export function listView({ prefix = '', search = '', page = '' }, refresh) {
  const groups = html('nav', { class: 'groups', 'aria-label': 'Groups' });
  const rows = html('div'), pager = html('nav', { class: 'pager', 'aria-label': 'Pages' });
  let typing, groupsAt = -Infinity, groupNames;

  const box = html('input', {
    type: 'search', value: search, placeholder: 'Search names', 'aria-label': 'Search names', maxlength: 100, spellcheck: 'false',
    oninput() {
      [search, page] = [box.value, ''];
      history.replaceState(null, '', address({ prefix, search }));
      clearTimeout(typing);
      typing = setTimeout(refresh, typingMs);
    },
  });
  const toolbar = html('div', { class: 'title' }, html('h1', {}, prefix || 'Estimators'), box);

  async function load() {
    const listed = await get('estimates', { prefix, search, pageToken: page, pageSize, maxComponents });
    if (performance.now() - groupsAt > groupsPeriodMs || !groupNames.groups.length && !listed.nextPageToken) {
      groupNames = await get('groups', { prefix, pageSize: maxGroups });
      groupsAt = performance.now();
    }
    return () => {
      const isEmpty = !listed.estimates.length && !prefix && !search && !page;
      toolbar.hidden = isEmpty;
      show(groups,
        groupNames.groups.map((group) => html('a', { class: 'chip', href: address({ prefix: group, search }) }, group.slice(prefix.length))),
        groupNames.nextPageToken && html('span', { class: 'muted' }, 'and more: search for them'));
      show(rows, listed.estimates.length ? html('div', { class: 'card' }, table(columns, listed.estimates, 'estimates')) : isEmpty ? welcome() : nothing());
      show(pager,
        page && html('a', { class: 'button', href: address({ prefix, search }) }, 'First page'),
        listed.nextPageToken && html('a', { class: 'button', href: address({ prefix, search, page: listed.nextPageToken }) }, 'Next page'));
    };
  }
  return { element: html('div', {}, prefix && breadcrumbs(prefix.slice(0, -1)), toolbar, groups, rows, pager), load };
}

const columns = [
  { heading: 'Name', class: 'name', cell: (e) => html('a', { href: address({ name: e.name }) }, e.name) },
  { heading: 'Kind', class: 'kind muted', cell: (e) => e.kind },
  { heading: 'Estimate, with its 95% interval', class: 'values', always: true, cell: (e) => values(humane(e)) },
  { heading: 'Count', class: 'count numeric', cell: (e) => format.count(e.count) },
  { heading: 'Updated', class: 'age muted', always: true, cell: (e) => format.age(e.updateTime) },
  {
    heading: 'Status', class: 'state',
    cell: (e) => [format.status(e), format.cautions(e).map((n) => html('span', { class: 'badge warn', title: n.message }, format.words(n.code)))],
  },
];

function values(estimate) {
  const known = estimate.components.filter((c) => c.value != null);
  return known.length > 0 && html('div', { class: 'components' },
    known.map((c) => [
      html('span', { class: 'muted label' }, estimate.components.length > 1 || c.label !== '0' ? c.label : ''),
      html('b', {}, format.value(c)),
      html('span', { class: 'muted' }, format.interval(c)),
    ]),
    estimate.omittedComponents > 0 && html('span', { class: 'muted more' }, `and ${format.count(estimate.omittedComponents)} more`));
}

const nothing = () => html('p', { class: 'card empty muted' }, 'No estimator matches.');

function welcome() {
  const post = (route, body) => `curl ${new URL(route, location.href)} --json \\\n  '${body}'`;
  return html('section', { class: 'card empty' },
    html('h1', {}, 'No estimators yet'),
    html('p', {}, 'Create one and feed it. It will appear here at once.'),
    html('pre', { tabindex: 0 }, 'monro create lab/temp sensor --horizons 1h\nmonro observe lab/temp --file readings.csv --column value'),
    html('p', {}, 'Or over HTTP:'),
    html('pre', { tabindex: 0 }, post('v1/estimators', '{"name": "lab/temp", "spec": {"sensor": {}}}'), '\n',
      post('v1/observe', '{"names": ["lab/temp"], "values": [21.5, 21.7]}')));
}
