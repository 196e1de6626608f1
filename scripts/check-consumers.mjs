// Makes a dataset of ../shared/web-photos and exports it in each format, for check-consumers.py to load with the
// programs that people train with. They take 2.2 GB, so CI does not run this.
//   micromamba create -p ~/consumers -c conda-forge pytorch-cpu torchvision datasets webdataset pyarrow pandas pycocotools
//   npm run build && node scripts/check-consumers.mjs ~/consumers/bin/python
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const LABELS = ['dog', 'cat', 'train'];
const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), 'render-crawl-consumers-'));
const env = {
  RENDER_CRAWL_ASSETS: inProject('../shared/assets'),
  ...process.env,
  HF_HOME: join(cwd, 'hf'),
  HF_HUB_OFFLINE: '1',
  HF_HUB_DISABLE_TELEMETRY: '1',
};
const run = (program, ...args) => execFileSync(program, args, { cwd, env, stdio: 'inherit', timeout: 600_000 });
const renderCrawl = (...args) => run(process.execPath, inProject('dist/cli/main.js'), ...args);

try {
  const photos = readFileSync(inProject('../shared/web-photos/truth.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  for (const label of LABELS) {
    for (const { file } of photos.filter(({ words }) => words.includes(label)).slice(-15)) {
      cpSync(inProject(`../shared/web-photos/${file}`), join(cwd, 'photos', file));
    }
  }
  renderCrawl('images', './photos', '--store', 'dataset', ...LABELS.flatMap((label) => ['--label', label]));
  for (const format of ['parquet', 'webdataset', 'coco'])
    renderCrawl('dataset', 'export', 'dataset', '--format', format, '--split', '60,20,20');
  run(process.argv[2] ?? 'python3', inProject('scripts/check-consumers.py'), ...LABELS);
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
