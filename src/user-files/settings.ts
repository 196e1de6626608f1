import { UsageError } from '../core/errors.js';
import { environmentLayers, type Layer, resolveSettings } from '../core/settings/layers.js';
import type { Settings } from '../core/settings/schema.js';
import type { Spider } from '../core/spider.js';
import { findModule, loadModule } from './load-module.js';

/** The settings of the current folder's config file, the spider and the environment: later ones win. */
export async function projectLayers(spider: Spider | undefined): Promise<Layer[]> {
  const layers: Layer[] = [];
  const file = findModule('render-crawl.config');
  if (file) {
    const exported = await loadModule(file);
    const values = Object.hasOwn(exported, 'default') ? exported.default : undefined;
    if (typeof values !== 'object' || values === null) {
      throw new UsageError(`${file} has to export its settings: export default { concurrency: 4 }.`);
    }
    layers.push({ source: file, values: { ...values } });
  }
  if (spider?.settings) layers.push({ source: `the spider '${spider.name}'`, values: spider.settings });
  return [...layers, ...environmentLayers(process.env)];
}

/** The settings that a crawl would have here, for a command that starts none. */
export async function projectSettings(overrides: readonly Layer[] = [], spider?: Spider): Promise<Settings> {
  return resolveSettings([...(await projectLayers(spider)), ...overrides]);
}
