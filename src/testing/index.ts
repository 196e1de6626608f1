export { loadSpider } from '../user-files/spiders.js';
export type { TestOptions } from './options.js';
export { type CrawlOutcome, recordCrawl, replayCrawl } from './recording.js';
export { makeResponse, type ResponseOptions, responseFromFile } from './responses.js';
export { type CallbackOptions, runCallback, runPipeline } from './run-parts.js';
