import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { addProjectFolder } from '../../dist/dependencies/peers.js';
import { pixelsOf } from '../../dist/vision/image-input.js';
import { ModelPool } from '../../dist/vision/model/pool.js';
import { needsShared, shared } from '../support/harness.js';
import { asset } from '../support/vision.js';

const project = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'render-crawl-ci/tfjs-node');

async function run() {
  const path = shared('models', 'mobilenet-v2-tfjs', 'model.json');
  const pool = new ModelPool('net', { kind: 'tfjs', path, threads: 1, embed: true }, 1);
  onTestFinished(() => pool.close());
  const facts = await pool.open();
  return { ...facts, ...(await pool.predict(await pixelsOf(asset('dog-beagle.jpg'), facts, 'cover'))) };
}

test('tfjs-node is used where it is installed, and gives what the wasm back end gives', async (context) => {
  needsShared(context);
  const binding = join(project, 'node_modules/@tensorflow/tfjs-node/lib/napi-v8/tfjs_binding.node');
  context.skip(!existsSync(binding), 'needs tfjs-node, which .ci/tfjs-node builds');
  const wasm = await run();
  addProjectFolder(project);
  const native = await run();
  expect([wasm.tfjsBackend, native.tfjsBackend]).toEqual(['wasm', 'tensorflow']);
  expect(Math.max(...native.scores)).toBeGreaterThan(0.5);
  for (const part of ['scores', 'embedding']) {
    expect(Math.max(...native[part].map((value, at) => Math.abs(value - wasm[part][at])))).toBeLessThan(1e-3);
  }
});
