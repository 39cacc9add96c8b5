import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';

import {
  ENGINE,
  LOGS_DIVE,
  TINY_DIVE,
  isAlive,
  newFolder,
  output,
  readFolder,
  run,
  until,
  writeFolder,
} from './support/programs.mjs';
import { Server, logsArchive } from './support/server.mjs';
import { assertTidy } from './support/store.mjs';
import { tar } from './support/tar.mjs';

test('dives, results and the queue outlast a restart, which costs a job none of its attempts', async (t) => {
  const server = await Server.start(t);
  const first = await server.upload();
  await server.done(first.job);
  const results = await server.hashes(`/jobs/${first.job}`);
  server.shutGate();
  const running = await server.newJob(first.id);
  const queued = await server.newJob(first.id, { method: 'dead-reckoning' });
  for (const [index, signal] of ['SIGTERM', 'SIGKILL', 'SIGTERM', 'SIGKILL'].entries()) {
    const { pid } = await server.workerOf(running, index + 1);
    await server.restart(signal);
    await until(() => !isAlive(pid));
  }
  server.openGate();
  assert.equal((await server.done(running)).attempts, 5);
  assert.equal((await server.done(queued)).method, 'dead-reckoning');
  assert.deepEqual(await server.hashes(`/jobs/${first.job}`), results);
  await server.stop();
  await assertTidy(server);
});

test('a job sees the files as they were when it was queued', async (t) => {
  const server = await Server.start(t);
  server.shutGate();
  const { id, job } = await server.upload();
  await server.expect(200, 'PUT', `/dives/${id}/files/dive.json`, { body: '{\n\n]' });
  await server.expect(204, 'DELETE', `/dives/${id}/files/dvl.csv`);
  const later = await server.newJob(id);
  server.openGate();
  await server.done(job);
  assert.match((await server.ended(later)).error, /dive\.json, line 3/);
  await server.stop();
  await assertTidy(server);
});

test('a dive that cannot be processed fails at once, in the words of the command line, and is kept', async (t) => {
  const server = await Server.start(t);
  const files = readFolder(LOGS_DIVE);
  const withoutDvl = Object.fromEntries(Object.entries(files).filter(([name]) => name !== 'dvl.csv'));
  const cases = [
    [{ ...files, 'dive.json': '{\n"format": 1,\n"name" "x"}' }, /dive\.json, line 3/],
    [{ ...files, 'dvl.csv': String(files['dvl.csv']).replace('vx', 'speed') }, /dvl\.csv.*vx/],
    [{ ...files, 'dvl.csv': 'time,vx,vy,vz\n1710396001,0,0,0\n1710396002,0.2.5,0,0\n' }, /dvl\.csv, line 3.*0\.2\.5/],
    [withoutDvl, /dvl\.csv/],
    [{ 'notes.txt': 'nothing of use' }, /./],
  ];
  for (const [dive, cause] of cases) {
    const { id, job } = await server.upload(tar(dive));
    const { state, error, attempts } = await server.ended(job);
    assert.deepEqual([state, attempts], ['failed', 1]);
    assert.match(error, cause);
    const local = await run(ENGINE, ['process', writeFolder(dive), newFolder()]);
    assert.deepEqual([local.status, local.stderr], [1, `divequilt: ${error}\n`]);
    assert.equal((await server.get(`/dives/${id}`)).files, Object.keys(dive).length);
    await server.refuses(409, /failed, so it has no results/, 'GET', `/jobs/${job}/trajectory`);
  }
  await server.done((await server.upload()).job);
});

test("a dive.json's paths reach nothing outside the dive", async (t) => {
  const server = await Server.start(t);
  const { 'dvl.csv': log, ...files } = readFolder(LOGS_DIVE);
  const outside = path.join(writeFolder({ 'outside.csv': log }), 'outside.csv');
  for (const name of [outside, `${'../'.repeat(12)}${outside.slice(1)}`]) {
    const dive = { ...files, 'dive.json': String(files['dive.json']).replaceAll('dvl.csv', name) };
    const { error } = await server.ended((await server.upload(tar(dive))).job);
    assert.match(error, /inside the dive/);
    assert.equal((await run(ENGINE, ['process', writeFolder(dive), newFolder()])).stderr, `divequilt: ${error}\n`);
  }
});

test('a truncated, missing or empty image costs that frame only, and the report names it', async (t) => {
  const server = await Server.start(t);
  const files = readFolder(TINY_DIVE);
  const frames = Object.keys(files).filter((name) => name.startsWith('left/'));
  files[frames[5]] = files[frames[5]].subarray(0, 3000);
  files[frames[12]] = Buffer.alloc(0);
  delete files[frames[20]];
  const { job } = await server.upload(tar(files));
  await server.done(job);
  const { poses } = await server.get(`/jobs/${job}/trajectory`);
  const named = (await server.get(`/jobs/${job}/report`)).findings.flatMap((finding) => finding.frames ?? []);
  assert.equal(poses.length, frames.length);
  for (const frame of [5, 12, 20]) assert.ok(named.includes(frame) && poses[frame + 2].links > 0, `frame ${frame}`);
});

test("a photograph's preview is the same whether or not the map decoded it", async (t) => {
  const server = await Server.start(t);
  const folder = newFolder();
  await output(ENGINE, ['simulate', 'reef', folder, '--frames', '4']);
  const { id, job: mapped } = await server.upload(tar(readFolder(path.join(folder, 'dive'))));
  const unmapped = await server.newJob(id, { options: { no_map: true } });
  for (const job of [mapped, unmapped]) await server.done(job);
  assert.ok((await server.get(`/jobs/${mapped}/tiles.json`)).layers.mosaic);
  for (let frame = 0; frame < 4; frame++)
    assert.deepEqual(
      await server.download(`/jobs/${mapped}/previews/${frame}`),
      await server.download(`/jobs/${unmapped}/previews/${frame}`),
    );
});

test('events follow a job to its end, and the log has a line for each request and each change', async (t) => {
  const server = await Server.start(t);
  server.shutGate();
  const { job } = await server.upload();
  await server.workerOf(job);
  const events = server.download(`/jobs/${job}/events`);
  await until(() => server.log.includes('/events 200'));
  assert.equal((await server.get(`/jobs/${job}?wait=0.05`)).state, 'running');
  server.openGate();
  const seen = String(await events)
    .match(/(?<=^data: ).*/gm)
    .map((data) => JSON.parse(data));
  assert.equal(seen[0].state, 'running');
  assert.deepEqual(seen.at(-1), await server.done(job));

  await server.expect(404, 'GET', '/dives/forged%0Aline');
  await server.stop();
  const lines = server.log.trim().split('\n');
  for (const line of lines) assert.match(line, /^\d{4}-\S+Z (job \w+ \w+|\S+ \S+ [A-Z]+ \/\S* \d{3} \S+ [\d.]+ms)/);
  assert.deepEqual(server.log.match(/(?<=Z job \w+ )\w+/g), ['queued', 'running', 'done']);
  assert.equal(lines.filter((line) => line.includes(' POST /api/v1/dives 201')).length, 1);
});

test('cancelling ends the worker, and a check does not wait behind other jobs', async (t) => {
  const server = await Server.start(t);
  server.shutGate();
  const { id, job } = await server.upload();
  const { pid } = await server.workerOf(job);
  const queued = await server.newJob(id);
  const check = await server.newJob(id, { method: 'check' });
  await server.workerOf(check);
  assert.deepEqual((await server.get('/health')).queue, { queued: 1, running: 2 });
  for (const one of [queued, job, job])
    assert.equal((await server.expect(200, 'POST', `/jobs/${one}/cancel`)).json.state, 'cancelled');
  await until(() => !isAlive(pid));
  server.openGate();
  await server.done(check);
  assert.equal((await server.get(`/jobs/${check}/report`)).usable, true);
  assert.equal((await server.get(`/dives/${id}`)).latest_job.id, queued);
  await server.refuses(409, /already ended/, 'POST', `/jobs/${check}/cancel`);
});

test('a wrong method or option is refused before it is queued, and a repeated request makes nothing twice', async (t) => {
  const server = await Server.start(t);
  server.shutGate();
  const headers = { 'Idempotency-Key': 'once' };
  const post = async (status, route, options) =>
    (await server.expect(status, 'POST', route, { headers, ...options })).json;
  const made = await post(201, '/dives', { body: logsArchive() });
  assert.deepEqual(await post(201, '/dives', { body: logsArchive() }), made);
  const jobs = `/dives/${made.id}/jobs`;
  assert.equal((await post(202, jobs)).id, made.job);

  await server.refuses(422, /no method "magic"; there are smoother/, 'POST', jobs, { json: { method: 'magic' } });
  await server.refuses(422, /no option "nomap".*no_map/, 'POST', jobs, { json: { options: { nomap: true } } });
  await server.refuses(422, /threads is -1/, 'POST', jobs, { json: { options: { threads: -1 } } });
  await server.refuses(422, /true or false/, 'POST', jobs, { json: { options: { no_map: 1 } } });
  await server.refuses(422, /unknown key "metod"/, 'POST', jobs, { json: { metod: 'check' } });
  await server.refuses(400, /line 1, column/, 'POST', jobs, { body: '{"method": ' });
  await server.refuses(400, /number of seconds/, 'GET', `/jobs/${made.job}?wait=soon`);
  assert.equal((await server.get('/jobs')).jobs.length, 1);
});
