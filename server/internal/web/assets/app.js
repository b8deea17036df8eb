// Shows the view that the address names, and keeps it fresh.
//
// Views poll. A watch would hold one of the six connections that a browser allows
// for all its tabs, and would have the daemon note every change under a prefix.

import { ApiError } from './api.js';
import { detailView } from './detail.js';
import { askForToken, createEstimator } from './dialogs.js';
import { listView } from './list.js';
import { checkSources } from './sources.js';

const periodMs = 1000;
// A slow answer earns the daemon this many times as long a rest, up to a limit.
const restFactor = 20, maxRestMs = 10000;

const main = document.querySelector('main');
const connection = document.getElementById('connection');
const problem = document.getElementById('problem');

let view, timer, turn = 0;

function open() {
  const parameters = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const first = !view;
  view = (parameters.name ? detailView : listView)(parameters, refresh);
  document.title = [parameters.name || parameters.prefix, 'monro'].filter(Boolean).join(' · ');
  main.replaceChildren(view.element);
  if (!first) main.focus({ preventScroll: true });
  scrollTo(0, 0);
  refresh();
}

// refresh asks the view to load, which gives a function that draws. An overtaken load is not drawn.
async function refresh() {
  clearTimeout(timer);
  const mine = ++turn, began = performance.now();
  let rest = periodMs;
  try {
    const draw = await view.load();
    if (mine !== turn) return;
    rest = Math.min(Math.max(periodMs, restFactor * (performance.now() - began)), maxRestMs);
    draw();
    report('live', 'Live');
    checkSources();
  } catch (error) {
    if (mine !== turn) return;
    if (!(error instanceof ApiError)) throw error;
    if (error.status === 401) {
      report('lost', 'Needs a token');
      return askForToken(refresh);
    }
    if (error.status === 0 || error.status >= 500) report('lost', 'Reconnecting…', 'The daemon does not answer, so what you see may be out of date. Trying again.');
    else report('lost', 'Refused', error.message);
  }
  if (!document.hidden) timer = setTimeout(refresh, rest);
}

function report(state, label, detail = '') {
  document.body.dataset.connection = state;
  if (connection.textContent !== label) connection.textContent = label;
  if (problem.textContent !== detail) problem.textContent = detail;
  problem.hidden = !detail;
}

document.getElementById('create').addEventListener('click', createEstimator);
document.addEventListener('visibilitychange', () => document.hidden || refresh());
addEventListener('hashchange', open);
addEventListener('keydown', (event) => {
  const search = document.querySelector('input[type=search]');
  if (event.key === '/' && search && !event.target.closest('input, dialog')) {
    event.preventDefault();
    search.focus();
  }
});
open();
