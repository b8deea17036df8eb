// Axes: their extent, and round ticks with labels.

import * as format from './format.js';

// roundStep is the least of 1, 2 and 5 times a power of ten that is at least rough.
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
}

function multiples(from, to, step) {
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({ length: Math.max(0, Math.floor(to / step + 1e-9) - first + 1) }, (_, i) => (first + i) * step + 0);
}

// widen gives a constant some room.
export function widen(from, to, margin) {
  const size = Math.max(Math.abs(from), Math.abs(to));
  const room = to - from > 1e-12 * size ? (to - from) * margin : size / 100 || 1;
  return [from - room, to + room];
}

export function numberTicks(from, to, most) {
  const step = roundStep((to - from) / most);
  const digits = Math.min(Math.ceil(Math.log10(Math.max(Math.abs(from), Math.abs(to)) / step)) + 1, 15);
  return multiples(from, to, step).map((at) => ({ at, label: format.number(at, Math.max(digits, 1)) }));
}

function countTicks(from, to, most) {
  const ticks = multiples(from, to, Math.max(1, roundStep((to - from) / most)));
  const short = ticks.map((at) => at.toLocaleString('en-US', { notation: 'compact', maximumSignificantDigits: 4 }));
  const distinct = new Set(short).size === ticks.length && to - from > to / 10;
  return ticks.map((at, i) => ({ at, label: distinct ? short[i] : format.count(at) }));
}

const second = 1000, minute = 60 * second, hour = 60 * minute, day = 24 * hour;
const timeSteps = [[second, 1, 2, 5, 10, 15, 30], [minute, 1, 2, 5, 10, 15, 30], [hour, 1, 2, 3, 6, 12], [day, 1, 2, 7, 14]]
  .flatMap(([unit, ...factors]) => factors.map((factor) => unit * factor));

// timeTicks are round in local time.
function timeTicks(from, to, most) {
  const rough = (to - from) / most;
  const step = timeSteps.find((s) => s >= rough);
  const label = (at, options) => ({ at, label: new Date(at).toLocaleString(undefined, { hourCycle: 'h23', ...options }) });
  if (!step) {
    const month = (time) => new Date(time).getFullYear() * 12 + new Date(time).getMonth();
    const months = [1, 2, 3, 6].find((n) => n * 31 * day >= rough) ?? 12 * Math.ceil(rough / (365 * day));
    return multiples(month(from) + 1, month(to), months).map((m) => label(+new Date(Math.floor(m / 12), m % 12), { month: 'short', year: 'numeric' }));
  }
  const offset = (time) => new Date(time).getTimezoneOffset() * minute;
  return multiples(from - offset(from), to - offset(to), step).map((local) => label(local + offset(local + offset(from)),
    local % day === 0 ? { month: 'short', day: 'numeric' } : { hour: '2-digit', minute: '2-digit', second: step < minute ? '2-digit' : undefined }));
}

function categoryTicks(categories, width) {
  const letterWidth = 7, longest = Math.min(Math.max(...categories.map((c) => c.length)), 14);
  const step = Math.max(1, roundStep((categories.length * (longest + 2) * letterWidth) / width));
  return multiples(0, categories.length - 1, step).map((at) => {
    const name = categories[at];
    return { at, label: name.length > longest ? name.slice(0, longest - 1) + '…' : name };
  });
}

// horizontal returns the extent and ticks of an axis that is so many pixels wide.
export function horizontal(axis, xs, width) {
  if (axis.type === 'category') return { from: -0.5, to: axis.categories.length - 0.5, ticks: categoryTicks(axis.categories, width) };
  const least = axis.from ?? Math.min(...xs), greatest = axis.to ?? Math.max(...xs);
  const room = greatest > least ? 0 : { time: second }[axis.type] ?? 1;
  const [from, to] = [least - room, greatest + room];
  const ticksOf = { time: timeTicks, count: countTicks, number: numberTicks }[axis.type];
  return { from, to, ticks: ticksOf(from, to, Math.max(4, width / 80)) };
}
