import type { Problem } from '../../core/problem.js';

/** One failure as the dashboard and the failures page show it. Its text is masked. */
export interface FailureView {
  id: number;
  time: number;
  kind: Problem['kind'];
  url: string;
  message: string;
  /** The paths of its evidence. */
  folder?: string;
  screenshot?: string;
}

/** What the failures page holds. Its `screenshot`s are relative URLs. */
export interface FailuresPage {
  name: string;
  time: number;
  headline: string;
  failures: FailureView[];
  unlisted: number;
}
