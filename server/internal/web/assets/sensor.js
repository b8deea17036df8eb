// A sensor's components, in terms for people.

const units = [['day', 86400], ['hour', 3600], ['minute', 60], ['second', 1]];

function duration(seconds) {
  const [unit, length] = units.find(([, length]) => seconds % length === 0) ?? units.at(-1);
  return `${seconds / length} ${unit}${seconds === length ? '' : 's'}`;
}

// humane restates a sensor's trend per hour, in its estimate or in a point of its history. Other kinds stay as they are.
export function humane(estimate, holder = estimate) {
  if (estimate.kind !== 'sensor') return holder;
  const [unit, factor] = 'spacing_seconds' in estimate.figures ? ['hour', 3600] : ['reading', 1];
  const scaled = (x) => (x == null ? x : x * factor);
  const restated = (c) => ({ ...c, label: `trend per ${unit}`, value: scaled(c.value), lower: scaled(c.lower), upper: scaled(c.upper) });
  return { ...holder, components: holder.components.map((c) => (c.label === 'trend' ? restated(c) : c)) };
}

export function sensorTitle(label) {
  const ahead = label.match(/^ahead_(.*)s$/);
  if (ahead) return `forecast ${duration(Number(ahead[1]))} ahead`;
  if (label === 'next') return 'next reading';
  return Number(label) > 0 ? `recent quantile ${label}` : label;
}
