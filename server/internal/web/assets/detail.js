// One estimator, live.

import { get, named } from './api.js';
import { chart } from './chart.js';
import { deleteEstimator, resetEstimator } from './dialogs.js';
import { breadcrumbs, html, show, table } from './dom.js';
import * as format from './format.js';
import { chartsOf, extrasOf } from './kinds.js';
import { humane } from './sensor.js';
import { zeroMeansDefault } from './specs.js';

const maxRows = 16, latestPoints = 60;

const movesWithTime = (spec) => spec.readings?.held || spec.quantile?.memoryDuration;

export function detailView({ name }, refresh) {
  const [summary, notices, charts, tables] = ['summary', 'notices', 'charts', 'tables'].map((part) => html('div', { class: part }));
  const drawn = new Map();
  const choices = {};
  let data;

  const actions = html('div', { class: 'actions', hidden: true },
    html('button', { id: 'reset', onclick: () => resetEstimator(data.estimate, refresh) }, 'Reset…'),
    html('button', { id: 'delete', class: 'danger', onclick: () => deleteEstimator(data.estimate) }, 'Delete…'));
  const choice = (key, label, ...options) => html('div', { class: 'choice', role: 'group', 'aria-label': label },
    options.map((option) => html('button', {
      'data-key': key, 'data-option': option,
      onclick() {
        choices[key] = option;
        draw();
      },
    }, format.sentence(option))));
  const controls = html('div', { class: 'controls', hidden: true }, choice('span', 'Span', 'all', 'latest'), choice('axis', 'Horizontal axis', 'count', 'time'));

  async function load() {
    try {
      const estimate = await get(named('estimates', name));
      const same = (...keys) => keys.every((key) => data?.estimate[key] === estimate[key]);
      // The spec is small, and asking for the history keeps the daemon recording it.
      const [estimator, { points }] = await Promise.all([get(named('estimators', name)), get(named('history', name))]);
      const extras = same('incarnation', 'count') && !movesWithTime(estimator.spec) && !estimate.openTrials && same('openTrials') ? data.extras : await extrasOf(estimator, estimate);
      data = { estimate: humane(estimate), estimator, points: points.map((point) => humane(estimate, point)), extras };
    } catch (error) {
      if (error.status !== 404) throw error;
      data = undefined;
    }
    return draw;
  }

  function draw() {
    actions.hidden = !data;
    controls.hidden = !data?.points.length;
    show(summary, data && facts(data));
    show(notices, data ? advice(data) : html('p', { class: 'card empty muted' }, 'No estimator has this name. It will appear here if it is created.'));
    show(tables, data && [components(data.estimate), trials(data.extras), figures(data.estimate), spec(data.estimator)]);
    drawCharts(data?.points.length ? chartsOf({ ...data, ...chosen(data) }) : []);
  }

  function chosen({ points, estimate }) {
    const inOrder = new Set(points.map((p) => p.time)).size > 0.9 * points.length;
    const { span, axis } = { span: 'all', axis: inOrder && (estimate.observationTime || ['sensor', 'tracker'].includes(estimate.kind)) ? 'time' : 'count', ...choices };
    for (const button of controls.querySelectorAll('button')) button.setAttribute('aria-pressed', { span, axis }[button.dataset.key] === button.dataset.option);
    return { axis, points: span === 'all' ? points : points.slice(-latestPoints) };
  }

  // Charts are kept by title, so that a read-out stays under the pointer as they change.
  function drawCharts(wanted) {
    for (const [title, old] of drawn) {
      if (wanted.some((c) => c.title === title)) continue;
      old.element.remove();
      drawn.delete(title);
    }
    wanted.forEach((content, i) => {
      if (!drawn.has(content.title)) {
        drawn.set(content.title, chart());
        charts.insertBefore(drawn.get(content.title).element, charts.children[i] ?? null);
      }
    });
    for (const content of wanted) drawn.get(content.title).draw(content);
  }

  const element = html('div', {}, breadcrumbs(name), html('div', { class: 'title' }, html('h1', {}, name), actions),
    html('div', { class: 'bar' }, summary, controls), notices, charts, tables);
  return { element, load };
}

function facts({ estimate, estimator }) {
  const noun = (estimate.openTrials == null ? 'observation' : 'trial') + (estimate.count === '1' ? '' : 's');
  return [
    format.status(estimate),
    [estimate.kind, estimator.frozen && 'frozen', estimate.phase, `${format.count(estimate.count)} ${noun}`, estimate.updateTime && `updated ${format.age(estimate.updateTime)}`]
      .filter(Boolean).map((fact) => html('span', {}, fact)),
  ];
}

function advice({ estimate, estimator }) {
  const quoted = `'${estimate.name.replaceAll("'", "'\\''")}'`;
  const all = new Map([...estimator.warnings, ...estimate.notices].map((notice) => [notice.code + notice.message, notice]));
  return [
    [...all.values()].map((notice) => html('p', { class: `notice ${estimate.status === 'STATUS_DIVERGED' ? 'bad' : 'warn'}` },
      html('b', {}, format.sentence(format.words(notice.code)), '. '), format.sentence(notice.message))),
    estimate.count === '0' && html('section', { class: 'card empty' }, html('p', {}, 'Nothing has been counted yet. To feed it:'),
      html('pre', { tabindex: 0 }, estimate.openTrials == null ? `monro observe ${quoted} --file readings.csv` : `monro tune ${quoted} -- ./measure.sh`)),
  ];
}

function card(heading, columns, rows) {
  return rows.length > 0 && html('section', { class: 'card' }, html('h2', {}, heading),
    html('div', { class: 'scroll' }, table(columns, rows.slice(0, maxRows))),
    rows.length > maxRows && html('p', { class: 'muted' }, `and ${format.count(rows.length - maxRows)} more`));
}

function components(estimate) {
  const figureNames = new Set(estimate.components.flatMap((c) => Object.keys(c.figures)));
  return estimate.count !== '0' && card('Estimate', [
    { heading: 'Component', cell: (c) => c.label },
    { heading: 'Value', class: 'numeric strong', cell: format.value },
    { heading: '95% interval', class: 'numeric', cell: format.interval },
    { heading: 'Last iterate', class: 'numeric', cell: (c) => format.within(c, c.last) },
    ...[...figureNames].map((name) => ({ heading: format.sentence(format.words(name)), class: 'numeric', cell: (c) => format.number(c.figures[name]) })),
  ], estimate.components);
}

const trials = ({ trials = [], parameters = [] }) => card('Open trials', [
  { heading: 'Trial', cell: (trial) => trial.id },
  ...parameters.map((heading, i) => ({ heading, class: 'numeric', cell: (trial) => format.number(trial.point[i]) })),
], trials);

const figures = (estimate) => card('Figures', [
  { heading: 'Figure', cell: ([name]) => format.words(name) },
  { heading: 'Value', class: 'numeric', cell: ([, value]) => (Number.isSafeInteger(value) && value > 0 ? format.count(value) : format.number(value)) },
], Object.entries(estimate.figures).sort());

// The API spells out the zeros that stand for defaults.
const isZero = (value) => [0, '0', false].includes(value) || value.length === 0 || /_UNSPECIFIED$/.test(value);
const withoutUnset = (key, value) => (zeroMeansDefault.includes(key) && isZero(value) ? undefined : value);

const spec = (estimator) => html('section', { class: 'card' }, html('h2', {}, 'Spec'), html('pre', { tabindex: 0 }, format.json(JSON.parse(JSON.stringify(estimator.spec), withoutUnset))),
  html('p', { class: 'muted' }, `Created ${format.moment(estimator.createTime)}`, estimator.template && ` by the template ${estimator.template}`));
