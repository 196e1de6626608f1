import { spawnSync } from 'node:child_process';

/** The tests run on dist/, so it has to be current. */
export default function setup() {
  spawnSync(process.execPath, ['scripts/build.mjs'], { stdio: 'inherit' });
}
