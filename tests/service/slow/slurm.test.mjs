// Dives through real slurmctld and slurmd: `make test-slurm`.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, before, test } from 'node:test';

import {
  ENGINE,
  LOGS_DIVE,
  TINY_DIVE,
  isAlive,
  newFolder,
  output,
  readFolder,
  sha256,
  until,
  videoDive,
} from '../support/programs.mjs';
import { Server } from '../support/server.mjs';
import { Cluster } from '../support/slurm.mjs';
import { tar } from '../support/tar.mjs';

let cluster;
before(async () => (cluster = await Cluster.start()));
after(() => cluster.stop());

async function start(t, { args = [] } = {}) {
  const temporary = newFolder();
  const env = { ...cluster.env, TMPDIR: temporary };
  const server = await Server.start(t, { args: ['--executor', 'slurm', '--job-cores', '2', ...args], env });
  server.token = (await server.command('token', 'add', 'pilot')).trim();
  return Object.assign(server, { temporary });
}

const logOf = async (server, job) => String(await server.download(`/jobs/${job}/log`));

test("a node that cannot see the server's files gives the same result as `process`, and keeps nothing", async (t) => {
  const data = newFolder();
  const wrapper = ['unshare', '--mount', 'sh', '-ec', 'mount -t tmpfs tmpfs "$0"; exec "$@"', data];
  const temporary = newFolder();
  const args = ['--executor', 'slurm', '--advertise', 'http://localhost:8080'];
  const server = await Server.start(t, {
    data,
    wrapper,
    args,
    listen: '127.0.0.1:8080',
    env: { ...cluster.env, TMPDIR: temporary },
  });
  const { job } = await server.upload(tar(readFolder(TINY_DIVE)));
  assert.equal((await server.done(job)).attempts, 1);
  assert.deepEqual(fs.readdirSync(data), []);

  const local = newFolder();
  await output(ENGINE, ['process', TINY_DIVE, local]);
  const served = await server.hashes(`/jobs/${job}`);
  for (const name of ['trajectory.csv', 'mosaic.tif']) assert.equal(served[name], sha256(readFolder(local)[name]));
  await cluster.reaches(job, 1, 'COMPLETED');
  assert.deepEqual(fs.readdirSync(temporary), []);
});

test('a node reads a video from the server, and gives the track that `process` does, with its frames', async (t) => {
  const server = await start(t);
  const dive = await videoDive('clip.mp4', 10);
  const { job } = await server.upload(tar(readFolder(dive)));
  await server.done(job);
  const local = newFolder();
  await output(ENGINE, ['process', dive, local, '--no-map']);
  const served = await server.hashes(`/jobs/${job}`);
  assert.equal(served['trajectory.csv'], sha256(readFolder(local)['trajectory.csv']));
  assert.equal(Object.keys(served).filter((name) => /^frames\/.*\.jpg$/.test(name)).length, 10);
});

test('a node reads both dives of a comparison, on a server that wants tokens', async (t) => {
  const server = await start(t);
  const dives = [];
  for (const height of [2, 2.2]) {
    const folder = newFolder();
    await output(ENGINE, ['simulate', 'tiny', folder, '--frames', '6', '--set', `height=${height}`]);
    dives.push((await server.upload(tar(readFolder(`${folder}/dive`)))).id);
  }
  const { id } = await server.done(await server.newJob(dives[1], { earlier: dives[0] }));
  assert.ok((await server.get(`/jobs/${id}/report`)).registration.ties > 100);
  assert.ok('change.tif' in (await server.hashes(`/jobs/${id}`)));
});

test('a larger dive asks for more, Slurm shows no token, and cancelling reaches running and waiting jobs', async (t) => {
  const server = await start(t, { args: ['--sbatch=--comment=cruise 14'] });
  server.shutGate();
  const small = await server.upload();
  const { pid, token } = await server.workerOf(small.job);
  const many = Object.fromEntries(Array.from({ length: 2000 }, (_, i) => [`notes/${i}`, 'x']));
  const large = await server.upload(tar({ ...readFolder(LOGS_DIVE), ...many }));
  await cluster.reaches(large.job, 1, 'PENDING');
  assert.equal((await server.get(`/jobs/${large.job}`)).stage, 'waiting for the cluster');
  assert.equal(await cluster.show(small.job, 1, '%C %m %l %k'), '1 1152M 15:00 cruise 14');
  assert.equal(await cluster.show(large.job, 1, '%C %m %l %k'), '2 1530M 48:00 cruise 14');

  const number = await cluster.show(small.job, 1, '%i');
  const shown =
    (await cluster.command('scontrol', 'show', 'job', number)) +
    (await cluster.command('scontrol', 'write', 'batch_script', number, '-'));
  assert.ok(token.length > 40 && !shown.includes(token));

  await server.expect(200, 'POST', `/jobs/${large.job}/cancel`);
  await server.expect(204, 'DELETE', `/dives/${small.id}`);
  for (const { job } of [large, small]) await cluster.reaches(job, 1, 'CANCELLED');
  await until(() => !isAlive(pid) && fs.readdirSync(server.temporary).length === 0);
});

test("an operator's --mem-per-cpu takes the place of our --mem", async (t) => {
  const server = await start(t, { args: ['--sbatch=--mem-per-cpu=700'] });
  const { job } = await server.upload();
  await server.done(job);
  assert.equal(await cluster.show(job, 1, '%m'), '700M');
});

test('a job is found again after the server restarts, and its worker waits for that', async (t) => {
  const server = await start(t);
  server.shutGate();
  const { id, job } = await server.upload();
  const doomed = await server.newJob(id);
  await Promise.all([server.workerOf(job), server.workerOf(doomed)]);
  await server.restart('SIGTERM');
  await server.expect(200, 'POST', `/jobs/${doomed}/cancel`);
  await cluster.reaches(doomed, 1, 'CANCELLED');
  await server.stop('SIGKILL');
  server.openGate();
  const { pid } = await server.workerOf(job);
  await until(() => fs.readlinkSync(`/proc/${pid}/exe`) === fs.realpathSync(ENGINE));
  await server.start();
  assert.equal((await server.done(job)).attempts, 1);
});

test('when a node dies the job is tried again, with more memory and time', async (t) => {
  const server = await start(t);
  server.shutGate();
  const { job } = await server.upload();
  await server.workerOf(job);
  await cluster.command('scontrol', 'update', 'NodeName=localhost', 'State=DOWN', 'Reason=test');
  await cluster.reaches(job, 2, 'PENDING');
  assert.match(await logOf(server, job), /queued: the worker's node failed/);
  assert.equal(await cluster.show(job, 2, '%m %l'), '2304M 30:00');
  await cluster.command('scontrol', 'update', 'NodeName=localhost', 'State=RESUME');

  process.kill((await server.workerOf(job, 2)).pid, 'SIGKILL');
  await server.workerOf(job, 3);
  assert.match(
    await logOf(server, job),
    /queued: the worker failed on its node: it was killed, most likely for lack of memory/,
  );
  server.openGate();
  await server.done(job);
});

test("a job waits for a controller that is down, and fails in Slurm's words if it is refused", async (t) => {
  const server = await start(t);
  await cluster.end('slurmctld');
  const { job } = await server.upload();
  await until(async () => /queued: sbatch failed/.test(await logOf(server, job)), 200);
  cluster.launch('slurmctld', '-D');
  await server.done(job);

  const refused = await start(t, { args: ['--sbatch=--partition=nowhere'] });
  assert.match((await refused.ended((await refused.upload()).job)).error, /invalid partition/i);
});
