// Numbers, times and states, in words.

import { now } from './api.js';
import { html } from './dom.js';

const usualDigits = 4;
const minus = (text) => text.replace(/^-/, '−');

export const count = (n) => Number(n).toLocaleString('en-US');

export function number(x, digits = usualDigits, padded = false) {
  if (x == null) return '';
  const size = Math.abs(x);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return minus(Number(x.toPrecision(digits)).toExponential().replace('e+', 'e'));
  const whole = size >= 1 ? Math.floor(Math.log10(size)) + 1 : 0;
  return minus(x.toLocaleString('en-US', { minimumSignificantDigits: padded && x !== 0 ? digits : 1, maximumSignificantDigits: Math.max(digits, whole) }));
}

// digitsFor is as many digits as tell the ends of an interval apart.
function digitsFor({ value, lower, upper }) {
  const ratio = Math.abs(value) / (upper - lower);
  return Number.isFinite(ratio) && ratio > 0 ? Math.min(Math.max(Math.ceil(Math.log10(ratio)) + 2, 3), 15) : usualDigits;
}

// within writes one of a component's numbers to the digits that its interval warrants.
export const within = (component, x) => number(x, digitsFor(component), component.upper > component.lower);

export const value = (component) => within(component, component.value);

export function interval(component) {
  const { lower, upper } = component;
  if (lower == null && upper == null) return '';
  return `${within(component, lower) || '−∞'} to ${within(component, upper) || '∞'}`;
}

export function age(time) {
  if (!time) return '';
  const seconds = (now() - Date.parse(time)) / 1000;
  for (const [unit, length] of [['d', 86400], ['h', 3600], ['min', 60], ['s', 1]]) {
    if (seconds >= 2 * length) return `${Math.floor(seconds / length)} ${unit} ago`;
  }
  return 'just now';
}

export const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export const words = (code) => code.replace(/^STATUS_/, '').replaceAll('_', ' ').toLowerCase();

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const tones = { STATUS_READY: 'good', STATUS_UNRELIABLE: 'warn', STATUS_DIVERGED: 'bad' };

export const status = (estimate) => html('span', { class: `badge ${tones[estimate.status] ?? 'plain'}` }, words(estimate.status));

// cautions are the notices that say more than the status does.
export const cautions = (estimate) => estimate.notices.filter((notice) => words(notice.code) !== words(estimate.status));

const lineLength = 56;

// json keeps what is short on one line.
export function json(value, indent = '') {
  const spread = JSON.stringify(value, null, 1);
  const line = spread.replace(/([[{])\n\s*/g, '$1').replace(/\n\s*([\]}])/g, '$1').replace(/\n\s*/g, ' ');
  if (typeof value !== 'object' || indent.length + line.length <= lineLength) return line;
  const isList = Array.isArray(value), inner = indent + '  ';
  const items = Object.entries(value).map(([key, item]) => inner + (isList ? '' : `${JSON.stringify(key)}: `) + json(item, inner));
  return `${isList ? '[' : '{'}\n${items.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}
