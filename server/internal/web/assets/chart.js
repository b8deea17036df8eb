// A chart of lines with bands, with a read-out that follows the pointer or the arrow keys.
//
// Its content is {title, axis, series}. A series has a label, a style (line, faint, dots, stems or whiskers)
// and points {x, y, lower, upper, caption}. All series have the same xs, and a missing y is a gap.

import { html, show, svg } from './dom.js';
import * as format from './format.js';
import { horizontal, numberTicks, widen } from './scale.js';

const height = 230, top = 8, right = 22, bottom = 38, letterWidth = 6.6;
// The start of a path is still settling, and its band may leave the frame. So may a few strays after it.
// A line with a band may too, at the very start, or its first guess would flatten the band.
const settling = 0.1, firstGuesses = 0.04, strays = 0.02;

export function chart() {
  const heading = html('h2'), legend = html('div', { class: 'legend' }), readout = html('div', { class: 'readout', role: 'status' });
  const picture = svg('svg', { height, role: 'img' });
  const plot = html('div', { class: 'plot', tabindex: 0, role: 'group' }, picture, readout);
  let content, scales, cursor, place;

  function draw(next = content) {
    content = { ...next, series: next.series.filter((series) => series.points.some((point) => point.y != null)) };
    const width = plot.clientWidth;
    if (!width) return;
    scales = fit(content, width);
    show(heading, content.title);
    show(legend, content.series.map((series) => [
      html('span', { class: series.style }, series.label),
      series.points.some(hasBand) && html('span', { class: series.style === 'line' ? 'band' : 'whisker' }, '95% interval'),
    ]));
    plot.setAttribute('aria-label', `${content.title}. The arrow keys read its points.`);
    picture.setAttribute('aria-label', content.title);
    picture.setAttribute('width', width);
    cursor = svg('g', { class: 'cursor' });
    const { left } = scales, frame = { x: left - 4, y: top, width: width - left - right + 8, height: height - top - bottom };
    picture.replaceChildren(axes(content.axis, scales, width),
      svg('svg', { ...frame, viewBox: Object.values(frame).join(' ') }, content.series.map((series) => marks(series, scales)), cursor));
    point(place);
  }

  const points = () => content.series[0].points;

  function nearest(pixel) {
    const distances = points().map((p) => Math.abs(scales.x(p.x) - pixel));
    return distances.lastIndexOf(Math.min(...distances));
  }

  // point shows the read-out at {pixel} or at {index}, or hides it.
  function point(where) {
    place = where;
    readout.hidden = !where;
    if (!where || !scales) return cursor?.replaceChildren();
    where.index = Math.min(where.pixel == null ? where.index : nearest(where.pixel), points().length - 1);
    const { x, caption } = points()[where.index], at = scales.x(x);
    const read = content.series.map((series) => ({ ...series, ...series.points[where.index] })).filter((p) => p.y != null).reverse();
    cursor.replaceChildren(svg('path', { d: `M${at} ${top}V${height - bottom}` }), ...read.map((p) => svg('circle', { cx: at, cy: scales.y(p.y), r: 3.5 })));
    show(readout, html('div', { class: 'muted' }, caption), read.map((p) => {
      const component = { ...p, value: p.y };
      return html('div', {}, `${p.label} `, html('b', {}, format.value(component)), ' ', html('span', { class: 'muted' }, format.interval(component)));
    }));
    const gap = 12, beside = at > plot.clientWidth / 2 ? at - gap - readout.offsetWidth : at + gap;
    readout.style.left = `${Math.max(0, Math.min(beside, plot.clientWidth - readout.offsetWidth))}px`;
  }

  for (const type of ['pointermove', 'pointerdown']) plot.addEventListener(type, (event) => point({ pixel: event.clientX - plot.getBoundingClientRect().left }));
  plot.addEventListener('pointerleave', (event) => event.pointerType === 'touch' || point());
  plot.addEventListener('blur', () => point());
  plot.addEventListener('keydown', (event) => {
    const last = points().length - 1, index = place?.index ?? last + 1;
    const to = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: last }[event.key];
    if (event.key === 'Escape') point();
    if (to === undefined) return;
    event.preventDefault();
    point({ index: Math.max(to, 0) });
  });
  new ResizeObserver(() => content && draw()).observe(plot);
  return { element: html('section', { class: 'card chart' }, html('div', { class: 'caption' }, heading, legend), plot), draw };
}

const hasBand = (point) => point.lower != null && point.upper != null;

function extent({ axis, series }) {
  const isPath = axis.type === 'count' || axis.type === 'time';
  const ys = series.flatMap(({ points, style }) => {
    const settled = isPath ? points.slice(Math.floor(points.length * settling)) : points;
    const known = (list) => list.filter((y) => y != null);
    const loose = known(settled.flatMap((p) => [p.y, p.lower, p.upper])).sort((a, b) => a - b), cut = isPath ? Math.floor(loose.length * strays) : 0;
    const firm = points.slice(isPath && points.some(hasBand) ? Math.floor(points.length * firstGuesses) : 0).map((p) => p.y);
    return [...loose.slice(cut, loose.length - cut), ...known(style === 'line' || !loose.length ? firm : []), ...(style === 'stems' ? [0] : [])];
  });
  // Far beyond this, differences overflow.
  const bound = (y) => Math.min(Math.max(y, -1e300), 1e300);
  return widen(bound(ys.reduce((a, b) => Math.min(a, b), ys[0] ?? 0)), bound(ys.reduce((a, b) => Math.max(a, b), ys[0] ?? 0)), 0.08);
}

function fit(content, width) {
  const [low, high] = extent(content), yTicks = numberTicks(low, high, 7);
  const left = 12 + letterWidth * Math.max(4, ...yTicks.map((tick) => tick.label.length));
  const { from, to, ticks: xTicks } = horizontal(content.axis, content.series[0].points.map((p) => p.x), width - left - right);
  const pixel = (share, start, length) => Math.round(10 * (start + length * Math.min(Math.max(share, -50), 50))) / 10;
  return {
    left, xTicks, yTicks,
    x: (x) => pixel((x - from) / (to - from), left, width - left - right),
    y: (y) => pixel((high - y) / (high - low), top, height - top - bottom),
  };
}

function axes(axis, { x, y, left, xTicks, yTicks }, width) {
  const base = height - bottom;
  return svg('g', { class: 'axes' },
    yTicks.map(({ at, label }) => [
      svg('path', { class: at === 0 ? 'zero' : 'grid', d: `M${left} ${y(at)}H${width - right}` }),
      svg('text', { x: left - 8, y: y(at) + 4, 'text-anchor': 'end' }, label)]),
    svg('path', { class: 'zero', d: `M${left} ${base}H${width - right}` + xTicks.map(({ at }) => `M${x(at)} ${base}v4`).join('') }),
    xTicks.map(({ at, label }) => svg('text', { x: x(at), y: base + 17, 'text-anchor': 'middle' }, label)),
    svg('text', { x: (left + width - right) / 2, y: height - 4, 'text-anchor': 'middle' }, axis.label));
}

// runs splits points where one fails the test.
function runs(points, test) {
  const all = [[]];
  for (const point of points) test(point) ? all.at(-1).push(point) : all.push([]);
  return all.filter((run) => run.length);
}

function marks({ points, style }, { x, y }) {
  const known = points.filter((p) => p.y != null);
  const path = (className, parts) => svg('path', { class: className, d: parts.join('') });
  const trace = (run, key) => run.map((p) => `${x(p.x)} ${y(p[key])}`).join('L');
  const dots = (list) => list.map((p) => `M${x(p.x)} ${y(p.y)}h0`);
  const whiskers = () => path('whisker', points.filter(hasBand).map((p) => `M${x(p.x)} ${y(p.lower)}V${y(p.upper)}`));
  switch (style) {
    case 'dots':
      return path('dots', dots(known));
    case 'whiskers':
      return [whiskers(), path('heads', dots(known))];
    case 'stems':
      return [path('stems', known.map((p) => `M${x(p.x)} ${y(0)}V${y(p.y)}`)), whiskers(), path(known.length > 64 ? 'line' : 'heads', dots(known))];
    default:
      return [
        path('band', runs(points, hasBand).map((run) => `M${trace(run, 'upper')}L${trace(run.toReversed(), 'lower')}Z`)),
        path(style, runs(points, (p) => p.y != null).map((run) => `M${trace(run, 'y')}h0`)),
        style === 'line' && path('heads', dots(known.slice(-1))),
      ];
  }
}
