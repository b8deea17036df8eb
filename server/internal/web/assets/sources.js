// The banner that says why readings are not coming in.

import { ApiError, get } from './api.js';
import { html, show } from './dom.js';
import * as format from './format.js';

const periodMs = 5000;

const banner = document.getElementById('sources');
let askedAt = -Infinity;

// checkSources is called whenever a view has loaded, and asks less often than that.
export async function checkSources() {
  if (performance.now() - askedAt < periodMs) return;
  askedAt = Infinity; // one question at a time
  let failing = [];
  try {
    failing = (await get('subscriptions')).subscriptions.filter((s) => s.state === 'SUBSCRIPTION_STATE_FAILING');
    askedAt = performance.now();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    // A token with a prefix may not ask. Of other failures the view tells.
    if (error.status !== 403) askedAt = performance.now();
  }
  show(banner, failing.map((s) => html('p', { class: 'notice bad' },
    html('b', {}, `Nothing is coming from ${s.broker}. `), format.sentence(s.problem),
    s.stateTime && html('span', { class: 'muted' }, ` (since ${format.moment(s.stateTime)})`))));
}
