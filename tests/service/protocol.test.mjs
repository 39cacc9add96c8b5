// HTTP's own rules, with the clients that rely on them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { BUILD, MIB, newFolder, noise, output, run, sha256, until } from './support/programs.mjs';
import { Server } from './support/server.mjs';
import { assertTidy } from './support/store.mjs';

const tagOf = (bytes) => `"${sha256(bytes)}"`;

test('a PUT of a fragment or of a form is refused, and the file stays whole', async (t) => {
  const server = await Server.start(t);
  const route = `/dives/${await server.newDive()}/files/dvl.csv`;
  await server.expect(201, 'PUT', route, { body: 'the whole file' });
  await server.refuses(400, /use tus/, 'PUT', route, { body: 'file', headers: { 'Content-Range': 'bytes 10-13/14' } });
  const form = { 'Content-Type': 'multipart/form-data; boundary=x' };
  await server.refuses(415, /-T FILE/, 'PUT', route, { body: '--x\r\n\r\nfile\r\n--x--', headers: form });
  assert.equal(String(await server.download(route)), 'the whole file');
});

test('a body is not read on a stack that has no guard page, and the server goes on', async (t) => {
  const server = await Server.start(t, { env: { LD_PRELOAD: path.join(BUILD, 'tests/service/unguarded.so') } });
  await server.refuses(503, /memory/, 'POST', '/dives', { json: { name: 'Reef' } });
  assert.deepEqual((await server.get('/dives')).dives, []);
});

test('PUT and DELETE honour If-Match and If-None-Match', async (t) => {
  const server = await Server.start(t);
  const route = `/dives/${await server.newDive()}/files/dive.json`;
  const put = (status, body, headers) => server.expect(status, 'PUT', route, { body, headers });
  await put(412, 'a', { 'If-Match': '*' });
  assert.equal((await put(201, 'a', { 'If-None-Match': '*' })).headers.etag, tagOf('a'));
  for (const tag of ['*', tagOf('a'), `"other", W/${tagOf('a')}`]) await put(412, 'b', { 'If-None-Match': tag });
  for (const tag of [tagOf('b'), `W/${tagOf('a')}`, `"${sha256('a')}0"`]) await put(412, 'b', { 'If-Match': tag });
  assert.equal(String(await server.download(route)), 'a');
  await put(200, 'b', { 'If-Match': `"other,one", ${tagOf('a')}` });
  await put(200, 'c', { 'If-Match': '*', 'If-None-Match': tagOf('a') });
  await server.refuses(412, /now has the ETag/, 'DELETE', route, { headers: { 'If-Match': tagOf('b') } });
  await server.expect(204, 'DELETE', route, { headers: { 'If-Match': tagOf('c') } });
});

test("a cruise's bathymetry keeps the same rules as a file", async (t) => {
  const server = await Server.start(t);
  const { id } = (await server.expect(201, 'POST', '/cruises', { json: { name: 'Leg 2' } })).json;
  const route = `/cruises/${id}/bathymetry`;
  const send = (status, method, body, headers) => server.expect(status, method, route, { body, headers });
  await send(200, 'PUT', 'II first', { 'If-None-Match': '*' });
  await send(412, 'PUT', 'II second', { 'If-None-Match': '*' });
  await send(400, 'PUT', 'II', { 'Content-Range': 'bytes 0-1/8' });
  await send(412, 'DELETE', undefined, { 'If-Match': tagOf('II second') });
  await send(200, 'PUT', 'II third', { 'If-Match': tagOf('II first') });
});

test('of two writers who saw the same version, the slower is refused', async (t) => {
  const server = await Server.start(t);
  const route = `/dives/${await server.newDive()}/files/log`;
  await server.expect(201, 'PUT', route, { body: 'first' });
  const headers = { 'If-Match': tagOf('first') };
  const slow = server.open('PUT', route, { headers: { ...headers, Expect: '100-continue' } });
  await new Promise((resolve) => slow.request.on('continue', resolve).flushHeaders());
  slow.request.write(noise(3 * MIB, 1));
  await server.expect(200, 'PUT', route, { body: 'quick', headers });
  slow.request.end();
  assert.equal((await slow.reply).status, 412);
  assert.equal(String(await server.download(route)), 'quick');
  await server.stop();
  await assertTidy(server);
});

test('only a strong If-Range gets a part', async (t) => {
  const server = await Server.start(t);
  const route = `/dives/${await server.newDive()}/files/log`;
  await server.expect(201, 'PUT', route, { body: 'text' });
  const get = (status, headers) => server.expect(status, 'GET', route, { headers: { Range: 'bytes=2-', ...headers } });
  await get(206, { 'If-Range': tagOf('text') });
  for (const version of [`W/${tagOf('text')}`, '*', new Date().toUTCString()]) await get(200, { 'If-Range': version });
  await get(304, { 'If-None-Match': `W/${tagOf('text')}` });
  await get(412, { 'If-Match': tagOf('other') });
});

test('wget and Python are challenged for a password, and a browser is not', async (t) => {
  const server = await Server.start(t);
  const token = (await server.command('token', 'add', 'pilot')).trim();
  const url = `${server.api}/session`;
  const python = `import sys, urllib.request as r
passwords = r.HTTPPasswordMgrWithDefaultRealm()
passwords.add_password(None, sys.argv[1], "anyone", sys.argv[2])
print(r.build_opener(r.HTTPBasicAuthHandler(passwords)).open(sys.argv[1]).read().decode())`;
  for (const [program, ...args] of [
    ['wget', '-qO-', '--user=anyone', `--password=${token}`, url],
    ['curl', '-fsS', '--anyauth', '-u', `anyone:${token}`, url],
    ['python3', '-c', python, url, token],
  ])
    assert.equal(JSON.parse(await output(program, args)).name, 'pilot', program);

  const challenge = async (agent) =>
    (await server.expect(401, 'GET', '/session', { headers: { 'User-Agent': agent } })).headers['www-authenticate'];
  assert.match(await challenge('Mozilla/5.0 QGIS/33400/Debian GNU/Linux'), /^Basic .*, Bearer /);
  for (const browser of [
    'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0',
    'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  ])
    assert.equal(await challenge(browser), 'Bearer realm="divequilt"');
});

test("a dive's export resumes, across a restart, until the dive changes", async (t) => {
  const server = await Server.start(t);
  const { id, job } = await server.upload();
  await server.done(job);
  await until(() => fs.readdirSync(path.join(server.data, 'scratch')).length === 0);
  await server.expect(201, 'PUT', `/dives/${id}/files/large`, { body: noise(MIB, 1) });
  const route = `/dives/${id}/export`;
  const { bytes: whole, headers } = await server.expect(200, 'GET', route);
  const rest = (status, first) =>
    server.expect(status, 'GET', route, { headers: { Range: `bytes=${first}-`, 'If-Range': headers.etag } });
  // The server alters bytes 18 and 19 of the file as it sends them.
  for (const first of [18, 19, 20, whole.length - 1])
    assert.ok((await rest(206, first)).bytes.equals(whole.subarray(first)), `from ${first}`);
  await rest(416, whole.length);

  const file = path.join(newFolder(), 'dive');
  const resume = () => {
    fs.writeFileSync(file, whole.subarray(0, 300_001));
    return run('curl', ['-fsS', '-C', '-', '-H', `If-Match: ${headers.etag}`, '-o', file, server.api + route]);
  };
  for (const signal of ['SIGKILL', 'SIGTERM']) {
    await server.restart(signal);
    assert.equal((await resume()).stderr, '');
    assert.ok(fs.readFileSync(file).equals(whole));
  }
  await server.expect(200, 'PATCH', `/dives/${id}`, { json: { notes: 'changed' } });
  assert.notEqual((await rest(200, 20)).headers.etag, headers.etag);
  assert.match((await resume()).stderr, /412/);
});
