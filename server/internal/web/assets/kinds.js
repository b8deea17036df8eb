// What is drawn for each kind. One that is not named here gets the path of each component.

import { get, named } from './api.js';
import * as format from './format.js';
import { sensorTitle } from './sensor.js';

const probabilities = [0.001, 0.005, 0.01, 0.02, 0.03, ...Array.from({ length: 37 }, (_, i) => (i + 2) / 40), 0.97, 0.98, 0.99];

// extrasOf loads what a kind needs besides its estimate and history.
export async function extrasOf({ name, spec }, estimate) {
  if (estimate.openTrials > 0) return get(named('trials', name));
  if (spec.quantile && !spec.quantile.compact) return { distribution: (await get(named('estimates', name), { probabilities })).components };
  return {};
}

const kinds = {
  sensor: (data) => [levelAmongReadings(data), ...paths(data, (label) => format.sentence(sensorTitle(label))).slice(1)],
  mean: (data) => paths(data, (label) => (data.estimate.components.length > 1 ? `Mean of coordinate ${label}` : 'Mean')),
  tracker: (data) => paths(data, (label) => ({ next: 'Next reading' })[label] ?? format.sentence(label)),
  quantile: (data) => [distribution(data), ...paths(data, (label) => `Quantile ${label}`)],
  filter: (data) => [
    byComponent(data, 'Weights', 'delay', 'stems'),
    figure(data, 'Learning curve', { error_power: 'error power, dB' }, (power) => (power > 0 ? 10 * Math.log10(power) : undefined)),
    figure(data, 'Reduction', { reduction_db: 'target over error, dB' }),
  ],
  regression: (data) => [byComponent(data, 'Coefficients', '', 'whiskers'), ...paths(data, (label) => `Coefficient: ${label}`)],
  root: (data) => [...paths(data, (label) => `Parameter: ${label}`), figure(data, 'Results', { result: 'result of a trial' })],
  tuner: (data) => [figure(data, 'Loss', { result: 'loss of a trial', center_loss: 'mean at the centre' }), ...paths(data, (label) => `Parameter: ${label}`)],
};

// chartsOf takes the estimate, its points of history, its extras and the axis.
export function chartsOf(data) {
  const charts = (kinds[data.estimate.kind] ?? paths)(data);
  return charts.filter((chart) => chart.series.some((series) => series.points.some((point) => point.y != null)));
}

function overTime({ points, axis, estimate }, title, series) {
  const x = (point) => (axis === 'time' ? Date.parse(point.time) : Number(point.count));
  return {
    title,
    axis: axis === 'time' ? { type: 'time' } : { type: 'count', label: estimate.openTrials == null ? 'observations' : 'trials' },
    series: series.map(({ at, ...rest }) => ({
      ...rest,
      points: points.map((point) => ({ x: x(point), caption: `No. ${format.count(point.count)} · ${format.moment(point.time)}`, ...at(point) })),
    })),
  };
}

const banded = ({ value, lower, upper }) => ({ y: value, lower, upper });

function paths(data, titleOf = (label) => label) {
  return data.points[0].components.map(({ label }, i) => overTime(data, titleOf(label), [
    { label: 'last iterate', style: 'faint', at: (point) => ({ y: point.components[i].last }) },
    { label: 'estimate', style: 'line', at: (point) => banded(point.components[i]) },
  ]));
}

const levelAmongReadings = (data) => overTime(data, 'Level', [
  { label: 'reading', style: 'dots', at: (point) => ({ y: point.figures.last }) },
  { label: 'estimate', style: 'line', at: (point) => banded(point.components[0]) },
]);

const figure = (data, title, labels, convert = (y) => y) => overTime(data, title, Object.entries(labels).map(([name, label]) => (
  { label, style: name === 'result' ? 'dots' : 'line', at: (point) => ({ y: convert(point.figures[name]) }) })));

function byComponent({ estimate: { components } }, title, label, style) {
  const points = (at) => components.map((c, x) => ({ x, caption: `${label} ${c.label}`.trim(), ...at(c) }));
  return {
    title,
    axis: { type: 'category', label, categories: components.map((c) => c.label) },
    series: [{ label: 'last iterate', style: 'dots', points: points((c) => ({ y: c.last })) }, { label: 'estimate', style, points: points(banded) }],
  };
}

function distribution({ estimate, extras }) {
  const points = (extras.distribution ?? estimate.components).map((c) => ({ x: Number(c.label), caption: `probability ${c.label}`, ...banded(c) }));
  return {
    title: 'Distribution',
    axis: { type: 'number', label: 'probability', from: 0, to: 1 },
    series: [{ label: 'quantile', style: extras.distribution ? 'line' : 'whiskers', points: points.sort((a, b) => a.x - b.x) }],
  };
}
