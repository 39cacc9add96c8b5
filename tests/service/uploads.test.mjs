// Uploads that resume: the protocol, tus-js-client, and `divequilt upload`.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import {
  ENGINE,
  LOGS_DIVE,
  MIB,
  hashesOf,
  launchFor,
  newFolder,
  noise,
  output,
  readFolder,
  run,
  sha256,
  until,
  writeFolder,
} from './support/programs.mjs';
import { Server } from './support/server.mjs';
import { assertTidy, diveFile } from './support/store.mjs';
import { tar } from './support/tar.mjs';
import {
  TUS,
  TUS_BYTES,
  beginUpload,
  bytesAt,
  creationHeaders,
  offsetOf,
  poorLink,
  tusUpload,
} from './support/tus.mjs';

test('the protocol', async (t) => {
  const server = await Server.start(t);
  const dive = await server.newDive();
  const upload = await beginUpload(server, 6, { dive, path: 'é/a' });
  await server.refuses(412, /Tus-Resumable/, 'PATCH', upload, { body: 'abc' });
  await server.refuses(415, /offset\+octet-stream/, 'PATCH', upload, {
    body: 'abc',
    headers: { ...TUS, 'Upload-Offset': 0 },
  });
  await server.refuses(409, /at offset 0, not 3/, 'PATCH', upload, bytesAt(3, 'def'));
  await server.refuses(413, /past the upload's length/, 'PATCH', upload, bytesAt(0, 'abcdefg'));
  await server.expect(204, 'PATCH', upload, bytesAt(0, 'abc'));
  assert.deepEqual(await server.hashes(`/dives/${dive}`), {});
  await server.restart('SIGKILL');
  await server.expect(204, 'PATCH', upload, bytesAt(await offsetOf(server, upload), 'def'));
  assert.equal(await offsetOf(server, upload), 6);
  await beginUpload(server, 0, { dive, path: 'empty' });
  await server.expect(201, 'POST', '/uploads', {
    body: 'at once',
    headers: { ...creationHeaders(7, { dive, path: 'b' }), ...TUS_BYTES },
  });

  const stated = { dive, path: 'c', sha256: sha256('right') };
  const damaged = await beginUpload(server, 5, stated);
  assert.equal(await beginUpload(server, 5, stated), damaged);
  await server.refuses(460, /SHA-256/, 'PATCH', damaged, bytesAt(0, 'wrong'));
  await server.expect(404, 'HEAD', damaged, { headers: TUS });
  await server.expect(204, 'DELETE', upload, { headers: TUS });
  await server.refuses(400, /`path`/, 'POST', '/uploads', { headers: creationHeaders(1, { dive }) });
  assert.deepEqual(await server.hashes(`/dives/${dive}`), hashesOf({ 'é/a': 'abcdef', empty: '', b: 'at once' }));
});

test('a request left hanging by a dead link gives way to the next, and its bytes are kept', async (t) => {
  const server = await Server.start(t);
  const upload = await beginUpload(server, 100, { dive: await server.newDive(), path: 'a' });
  const { request, reply } = server.open('PATCH', upload, bytesAt(0));
  request.write('x'.repeat(40));
  await until(async () => {
    const { status, headers } = await server.send('HEAD', upload, { headers: TUS });
    assert.ok(status === 200 || status === 423);
    return headers['upload-offset'] === '40';
  });
  await assert.rejects(reply);
});

/** What was in flight at a break varies with the socket's buffers. What the server had confirmed is never sent again. */
function assertNeverWentBack({ offsets }) {
  assert.ok(offsets.length > 2 && offsets.every((offset, i) => i === 0 || offset >= offsets[i - 1]), String(offsets));
}

test('tus-js-client goes on over a breaking link and through a restart, and an archive is unpacked', async (t) => {
  const server = await Server.start(t);
  const link = await poorLink(t, server, 1.5 * MIB);
  const dive = await server.newDive();
  const files = { 'dive.json': '{}', 'left/a.jpg': noise(12 * MIB, 1) };
  const archive = tar(Object.fromEntries(Object.entries(files).map(([name, bytes]) => [`leg/${name}`, bytes])));
  let restart;
  const onBeforeRequest = () =>
    link.carried > 4 * MIB ? (restart ??= server.stop('SIGKILL').then(() => void server.start())) : undefined;
  // No piece fits in one connection, so the link breaks whether or not this Node.js keeps connections alive.
  await tusUpload(link.url, archive, { dive, unpack: 'true' }, { chunkSize: 2 * MIB, onBeforeRequest });
  assert.ok(restart && link.breaks > 3, JSON.stringify(link));
  assertNeverWentBack(link);
  assert.deepEqual(await server.hashes(`/dives/${dive}`), hashesOf(files));

  await tusUpload(server.url, tar({ 'right/a.jpg': 'r' }), { dive, unpack: 'true' }, { overridePatchMethod: true });
  await assert.rejects(tusUpload(server.url, archive.subarray(0, 3 * MIB), { dive, unpack: 'true' }), /cut short/);
  assert.deepEqual(await server.hashes(`/dives/${dive}`), hashesOf({ ...files, 'right/a.jpg': 'r' }));
  await server.stop();
  await assertTidy(server);
  assert.ok(fs.statSync(diveFile(server, dive)).size < 1.5 * archive.length, "the archive's own space is given back");
});

test('`upload` outlasts a breaking link and a restart, and when run again sends only what is missing', async (t) => {
  const server = await Server.start(t);
  const link = await poorLink(t, server, 3 * MIB);
  const files = { 'big.bin': noise(20 * MIB, 1), empty: '', 'ü ?#%/a.txt': 'a', 'b.txt': 'b' };
  const folder = writeFolder(files);
  const args = ['upload', folder, '--server', link.url, '--no-job'];

  const interrupted = launchFor(t, ENGINE, args);
  await until(() => (link.down = link.breaks >= 2 && link.offsets.at(-1) > 0), 1);
  interrupted.child.kill('SIGKILL');
  await interrupted.ended;
  await server.stop('SIGKILL');
  link.down = false;
  const resumed = launchFor(t, ENGINE, [...args, '--patience', '100']);
  await until(() => resumed.stderr.includes('trying again'));
  await server.start();
  assert.equal((await resumed.ended).status, 0, resumed.stderr);
  const { dives } = await server.get('/dives');
  assert.equal(dives.length, 1);
  assert.deepEqual(await server.hashes(`/dives/${dives[0].id}`), hashesOf(files));
  assertNeverWentBack(link);

  fs.writeFileSync(path.join(folder, 'b.txt'), 'B');
  assert.match(await output(ENGINE, args), /1 files sent, 3 already there/);
  assert.equal(String(await server.download(`/dives/${dives[0].id}/files/b.txt`)), 'B');

  fs.writeFileSync(path.join(folder, 'big.bin'), 'the next dive, on the same memory card');
  await output(ENGINE, args);
  assert.equal((await server.get('/dives')).dives.length, 2);
});

test('`upload` fetches the result that `process` gives, or tells of the failure', async (t) => {
  const server = await Server.start(t);
  const [fetched, local] = [newFolder(), newFolder()];
  const options = ['--method', 'dead-reckoning', '--no-map'];
  await output(ENGINE, ['upload', LOGS_DIVE, '--server', server.url, '--fetch', fetched, ...options]);
  await output(ENGINE, ['process', LOGS_DIVE, local, ...options]);
  assert.deepEqual(readFolder(fetched)['trajectory.csv'], readFolder(local)['trajectory.csv']);
  assert.ok(readFolder(fetched)['report.html']);
  await output(ENGINE, ['upload', LOGS_DIVE, '--server', server.url, '--wait', ...options]);
  assert.deepEqual(
    (await server.get('/jobs')).jobs.map((job) => job.options),
    [{ no_map: true }],
  );

  const broken = writeFolder({ 'dive.json': '{' });
  const failed = await run(ENGINE, ['upload', broken, '--server', server.url, '--wait']);
  assert.deepEqual([failed.status, failed.stderr], [1, (await run(ENGINE, ['process', broken, local])).stderr]);

  await server.stop();
  const unheard = await run(ENGINE, ['upload', LOGS_DIVE, '--server', server.url, '--patience', '0']);
  assert.equal(unheard.status, 75);
  assert.match(unheard.stderr, /cannot reach/);
});
