// Usage: node send.js URL POINTS [FLUSH_MS]
// Writes points to js/v, and prints how many the daemon acknowledged. With FLUSH_MS they come
// one every 2 ms, and are flushed that often. Every other option is the client's default.
const {InfluxDB, Point} = require('@influxdata/influxdb-client');
const {setTimeout: sleep} = require('node:timers/promises');

async function main(url, points, flushInterval) {
  let acknowledged = 0;
  const options = {writeSuccess: (lines) => { acknowledged += lines.length; }};
  if (flushInterval) options.flushInterval = flushInterval;
  const writer = new InfluxDB({url, token: 'any'}).getWriteApi('org', 'bucket', 'ns', options);
  for (let n = 0; n < points; n++) {
    writer.writePoint(new Point('js').floatField('v', n));
    if (flushInterval) await sleep(2);
  }
  // Closing would hurry the retries, so wait for them.
  await writer.flush().catch(() => {});
  for (const end = Date.now() + 60e3; acknowledged < points && Date.now() < end;) await sleep(20);
  await writer.close();
  console.log(acknowledged);
}

main(process.argv[2], ...process.argv.slice(3).map(Number));
