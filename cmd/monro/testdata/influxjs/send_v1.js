// Usage: node send_v1.js PORT POINTS [TOKEN]
// Starts as the package's guide has a program start, writes points to js/room=a b/v twice over, and prints what it was told.
// Every option but the port, the database and the password is the client's default.
const {InfluxDB} = require('influx');

async function main(port, count, password) {
  const influx = new InfluxDB({port, database: 'home', password});
  const [{online, version}] = await influx.ping(60e3);
  if (!(await influx.getDatabaseNames()).includes('home')) await influx.createDatabase('home');
  const points = Array.from({length: count}, (_, n) => ({
    measurement: 'js', tags: {room: 'a b'}, fields: {v: n, note: 'say "hi"'}, timestamp: new Date(1.7e12 + 1000 * n),
  }));
  await influx.writePoints(points);
  await influx.writePoints(points, {precision: 's'});
  console.log(online, version);
  console.log(await influx.query('select * from js').catch((error) => error.message));
}

main(Number(process.argv[2]), Number(process.argv[3]), process.argv[4]);
