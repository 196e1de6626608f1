export type { Action, ActionOptions, ActionResult } from './core/action.js';
export type { Contract } from './core/contract.js';
export type { Crawl, Handler, Middleware, Pipeline, SpiderMiddleware } from './core/crawl.js';
export { type CreateResponseOptions, createResponse } from './core/create-response.js';
export { defineSpider } from './core/define-spider.js';
export { ActionError, DownloadError, DropItem, HttpError, IgnoreRequest, UsageError } from './core/errors.js';
export type { CrawlEvents, Failure, Item } from './core/events.js';
export type { SubmitOptions } from './core/follow.js';
export type { LinkOptions } from './core/link-options.js';
export type { FeedFormat, FeedLayout, FeedOptions, FeedWriter, Store } from './core/output.js';
export type { CustomAction, Prepare } from './core/page-method.js';
export { isRequest, type Request, request } from './core/request.js';
export type { RequestOptions } from './core/request-options.js';
export type { Response } from './core/response.js';
export type { Rule } from './core/rule.js';
export type { SettingsInput as Settings } from './core/settings/schema.js';
export type { SignIn } from './core/sign-in.js';
export type { Spider } from './core/spider.js';
export { type FindOptions, type FoundBrowser, findBrowser } from './download/browser/launch/find.js';
export { items, type RunOptions, type RunResult, run } from './library.js';
export {
  check,
  click,
  clickEach,
  custom,
  evaluate,
  fill,
  hover,
  paginate,
  press,
  revealLinks,
  screenshot,
  scroll,
  select,
  settle,
  typeText,
  upload,
  wait,
  waitFor,
  waitForFunction,
  waitForRequest,
  waitForResponse,
  waitForUrl,
} from './page-actions/builders.js';
export { type MongoPipelineOptions, mongoPipeline } from './pipelines/database/mongo.js';
export { type PostgresPipelineOptions, postgresPipeline } from './pipelines/database/postgres.js';
export { type DedupePipelineOptions, dedupePipeline } from './pipelines/dedupe.js';
export { type FilePipelineOptions, filePipeline, type KeptFile } from './pipelines/files.js';
export { type ImagePipeline, type ImageRules, imagePipeline } from './pipelines/images/index.js';
export type { ImagePipelineOptions, KeptImage } from './pipelines/images/options.js';
export type { PageData } from './select/data.js';
export { type Field, field } from './select/extract.js';
export type { FormFile } from './select/form-fields.js';
export type { FoundImage } from './select/images.js';
export type { Link } from './select/links.js';
export type { Price } from './select/prices.js';
export type { Selection } from './select/selection.js';
export type { TableRecord } from './select/tables/records.js';
export { csvRows } from './sources/csv.js';
export { fromFeed } from './sources/feed.js';
export { fromSitemap } from './sources/sitemap.js';
export { fromUrlList } from './sources/url-list.js';
export { xmlNodes } from './sources/xml.js';
export { ocr } from './vision/ocr.js';
