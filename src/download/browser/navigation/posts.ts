import type { Page, Request as PageRequest } from 'playwright';
import { isIdempotent, SENDING } from '../../../core/sending.js';
import { navigated } from '../../page/navigations.js';
import type { Navigation } from './navigation.js';

/**
 * Counts the POSTs that only the browser knows to have reached the site: a form that an action submits, and the
 * request's own once it is redirected. Returns what ends the counting.
 */
export function countPosts(page: Page, navigation: Navigation): () => void {
  const { request, acts } = navigation.plan;
  const sending = request[SENDING];
  const isPost = !isIdempotent(request.method);
  if (!sending || !(acts || isPost)) return () => {};
  const count = (asked: PageRequest): void => {
    if (navigated(asked) !== page.mainFrame()) return;
    if (navigation.loading ? isPost && asked.redirectedFrom() : !isIdempotent(asked.method())) sending.posts++;
  };
  page.on('request', count);
  return () => page.off('request', count);
}
