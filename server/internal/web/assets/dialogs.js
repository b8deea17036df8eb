// What the page asks before it acts.

import * as api from './api.js';
import { address, html } from './dom.js';
import * as format from './format.js';
import { examples } from './specs.js';

// ask runs act when its form is sent, and stays open with the error if that fails.
function ask({ title, fields, verb, tone = 'primary', act, cancellable = true }) {
  const problem = html('p', { class: 'notice bad', role: 'alert', hidden: true });
  const submit = html('button', { type: 'submit', class: tone }, verb);
  const another = html('button', { type: 'button', hidden: true, onclick: () => askForToken(() => { problem.hidden = another.hidden = true; }, true) }, 'Use another token');
  const dialog = html('dialog', { 'aria-label': title, onclose: () => dialog.remove() }, html('form', {
    async onsubmit(event) {
      event.preventDefault();
      submit.disabled = true;
      try {
        await act();
        dialog.close();
      } catch (error) {
        problem.textContent = format.sentence(error.message);
        problem.hidden = false;
        another.hidden = ![401, 403].includes(error.status);
      }
      submit.disabled = false;
    },
  }, html('h2', {}, title), fields, problem, html('div', { class: 'actions' },
    another, cancellable && html('button', { type: 'button', autofocus: tone !== 'primary', onclick: () => dialog.close() }, 'Cancel'), submit)));
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

const field = (label, control) => html('label', {}, label, control);

export function askForToken(then, cancellable = false) {
  if (document.getElementById('token')) return;
  const input = html('input', { id: 'token', type: 'password', required: true, autocomplete: 'off', pattern: '\\s*[!-~]+\\s*' });
  ask({
    title: 'This daemon needs a token', verb: 'Use token', cancellable,
    fields: [field('Token', input), html('p', { class: 'muted' }, 'It is kept until this tab is closed.')],
    async act() {
      api.setToken(input.value.trim());
      await api.get('estimates', { pageSize: 1 }).catch((error) => {
        throw new Error(error.message);
      });
    },
  }).addEventListener('close', then);
}

// firstSpecs has the simplest example of each kind.
const firstSpecs = new Map([...Map.groupBy(examples.map((text) => JSON.parse(text)), (spec) => Object.keys(spec)[0])].map(([kind, specs]) => [kind, specs[0]]));

export function createEstimator() {
  const name = html('input', { id: 'name', required: true, placeholder: 'lab/temp', spellcheck: 'false', autocapitalize: 'off' });
  const spec = html('textarea', { id: 'spec', rows: 7, required: true, spellcheck: 'false' });
  const offer = () => { spec.value = format.json(firstSpecs.get(kind.value)); };
  const kind = html('select', { id: 'kind', onchange: offer }, [...firstSpecs.keys()].map((k) => html('option', {}, k)));
  offer();
  ask({
    title: 'New estimator', verb: 'Create',
    fields: [field('Name', name), field('Kind', kind), field('Spec', spec), html('p', { class: 'muted' }, html('code', {}, 'monro create KIND --help'), ' lists the settings.')],
    async act() {
      const created = await api.post('estimators', { name: name.value.trim(), spec: parseSpec(spec.value) });
      location.hash = address({ name: created.name });
    },
  });
}

function parseSpec(text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`The spec is not valid JSON: ${error.message}`);
  }
}

// Both name the incarnation on show, so that they cannot erase a successor.
const erase = (verb, { name, count }, consequence, act) => ask({
  title: `${verb} this estimator?`, verb, tone: 'destroy', act,
  fields: html('p', {}, html('b', {}, name), ` has a count of ${format.count(count)}. ${consequence} This cannot be undone.`),
});

export function resetEstimator(estimate, then) {
  const { name, incarnation } = estimate;
  erase('Reset', estimate, 'It will forget all that it has learned, and keep its spec.', () => api.post('reset', { name, incarnation }).then(then));
}

export function deleteEstimator(estimate) {
  erase('Delete', estimate, 'It will be removed, with all that it has learned.', async () => {
    await api.remove(api.named('estimators', estimate.name), { incarnation: estimate.incarnation });
    location.hash = '';
  });
}
