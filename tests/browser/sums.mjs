// The page's arithmetic and readers, run outside the browser on cases whose answers are known.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { buildSync } from 'esbuild';
import { near } from './support/browser.mjs';
import { ENGINE, newFolder, output, ROOT, writeFolder } from '../service/support/programs.mjs';

const MODULES = [
  'cruise/bathymetry',
  'geometry/camera',
  'annotate/importing',
  'lib/numbers',
  'lib/plain',
  'upload/cruise',
];
const outfile = join(newFolder(), 'page.cjs');
const contents = MODULES.map((name) => `export * from './${name}';`).join('\n');
buildSync({ stdin: { contents, resolveDir: join(ROOT, 'web/src') }, bundle: true, platform: 'node', outfile });
// All that geotiff.js needs of a browser.
globalThis.FileReader = class {
  readAsArrayBuffer(blob) {
    void blob.arrayBuffer().then((result) => this.onload({ target: { result } }));
  }
};
const page = createRequire(import.meta.url)(outfile);

describe('cameras', () => {
  const lens = { width: 1000, height: 800, fx: 700, cx: 490, cy: 410 };

  it('projects through every lens and port as the engine does, which finds the spot again', async () => {
    const spot = [0.7, -0.4, 1.5];
    for (const more of [
      { distortion: [-0.25, 0.08, 0.001, -0.002, 0], skew: 2 },
      { model: 'equidistant', fx: 300, distortion: [0.02, -0.003, 0, 0] },
      { port: { type: 'flat', distance: 0.03, thickness: 0.01, normal: [0.02, 0, 1] } },
      { port: { type: 'dome', centre: [0.002, 0, 0.01], radius: 0.05, thickness: 0.006 } },
    ]) {
      const camera = {
        ...lens,
        ...more,
        fy: more.fx ?? lens.fx,
        mount: { x: 0, y: 0, z: 0, roll: 0, pitch: 0, yaw: 0 },
      };
      const result = writeFolder({
        'report.json': '{}',
        'calibration.json': JSON.stringify({ cameras: [camera] }),
        'trajectory.csv': 'image,north,east,depth,roll,pitch,heading\n0.jpg,0,0,0,0,0,0\n1.jpg,1,0,0,0,0,0\n',
      });
      const ties = [0, 1].map((north) => {
        const [x, y] = page.project(camera, [spot[0] - north, ...spot.slice(1)]);
        return { image: `${north}.jpg`, x, y };
      });
      const printed = await output(ENGINE, ['measure', result, '-'], {
        input: JSON.stringify({ shapes: [{ ties: [ties] }] }),
      });
      JSON.parse(printed).measurements[0].placement.points[0].forEach((metres, axis) => near(metres, spot[axis], 1e-5));
    }
  });

  it('sees past 90° through a fisheye', () => {
    near(
      page.project({ ...lens, model: 'equidistant', fx: 250 }, [1, 0, -0.1])[0],
      490 + 250 * Math.atan2(1, -0.1),
      1e-9,
    );
  });
});

describe('bathymetry', () => {
  it('is read in each of GDAL’s compressions, with its gaps', async () => {
    const cells = Array.from({ length: 40 * 30 }, (_, cell) => (cell % 97 === 5 ? NaN : -20 - cell / 64));
    const folder = writeFolder({
      floor: Buffer.from(Float32Array.from(cells).buffer),
      'floor.hdr': 'ENVI\nsamples = 40\nlines = 30\nbands = 1\ndata type = 4\nbyte order = 0\ninterleave = bsq\n',
    });
    const place = '-q -a_srs EPSG:4326 -a_ullr 145 -14 145.4 -14.3'.split(' ');
    for (const options of ['ZSTD PREDICTOR=3', 'LERC', 'LERC_DEFLATE TILED=YES', 'LERC_ZSTD TILED=YES']) {
      const file = join(folder, 'floor.tif');
      await output('gdal_translate', [
        ...place,
        ...`COMPRESS=${options}`.split(' ').flatMap((option) => ['-co', option]),
        join(folder, 'floor'),
        file,
      ]);
      const { depths } = await page.readBathymetry(options, new Blob([readFileSync(file)]));
      assert.deepEqual(
        [...depths],
        cells.map((height) => -height),
        options,
      );
    }
  });
});

describe('what users type and bring', () => {
  it('reads degrees as they are written, and refuses what is muddled', () => {
    for (const text of ["14°40.8'S", 'S 14 40,8', '14° 40′ 48″ s', '−14.68', '-1.468e+01', '14-40.8S', '-14:40:48'])
      assert.equal(page.parseDegrees(text, 'NS'), -14.68, text);
    for (const text of ["14°60'S", "14°40'E", '-14.68 S', '14.5 30', 'N 14 S', 'south'])
      assert.ok(Number.isNaN(page.parseDegrees(text, 'NS')), text);
  });

  it('reads lists of labels, and says where one is wrong', () => {
    const read = (text) => page.readLabels('f', text, { origin: null, images: ['a/1.jpg', 'b/1.jpg'] });
    assert.deepEqual(read('Sand\r\n\r\nCoral, dead\n').labels, [{ name: 'Sand' }, { name: 'Coral, dead' }]);
    assert.deepEqual(read('Our list\nid\tName\tcolor\n1\tSand\tFFEE00').labels, [{ name: 'Sand', colour: '#ffee00' }]);
    assert.throws(() => read('label,image,x,y\nSand,1.jpg,1,1'), /line 2: several photographs/);
    assert.throws(() => read('label,lat,lon\nSand,1,1'), /no latitude and longitude/);
    assert.throws(() => read('label,north,east\nSand,1,5,2,5'), /line 2 has more cells/);
  });

  it('puts the engine’s advice in the form’s words', () => {
    assert.equal(
      page.plainWords('say which with "date_order": "dmy" or "mdy"'),
      'say which with order of dates day first or month first',
    );
    assert.equal(page.plainWords('Give its true `sigma` in dive.json.'), 'Give its true noise under Settings.');
  });

  it('tells a cruise from a dive’s own folders', () => {
    const split = (...paths) => {
      const found = page.splitCruise(paths.map((path) => ({ path: `top/${path}`, file: {} })));
      return found && [found.dives.map(({ name }) => name), found.certain];
    };
    assert.equal(split('left/1.jpg', 'right/1.jpg', 'nav.csv'), null);
    assert.equal(split('DCIM/100GOPRO/1.jpg', 'DCIM/101GOPRO/1.jpg'), null);
    assert.equal(split('dive.json', 'a/1.jpg', 'b/1.jpg'), null);
    assert.deepEqual(split('Dive 1/1.jpg', 'Dive 2/left/1.jpg', 'x.zip'), [['Dive 1', 'Dive 2', 'x'], true]);
    assert.deepEqual(split('a/1.jpg', 'a/nav.csv', 'b/1.jpg', 'b/nav.csv'), [['a', 'b'], true]);
    assert.deepEqual(split('a/1.jpg', 'b/1.jpg', 'nav.csv'), [['a', 'b'], false]);
  });
});
