import { type ComponentProps, type MouseEvent, type ReactNode, useSyncExternalStore } from 'react';

function subscribe(changed: () => void): () => void {
  addEventListener('popstate', changed);
  return () => removeEventListener('popstate', changed);
}

export const usePath = (): string => useSyncExternalStore(subscribe, () => location.pathname);

export function navigate(href: string): void {
  history.pushState(null, '', href);
  dispatchEvent(new PopStateEvent('popstate'));
  scrollTo(0, 0);
}

export function Link({ href, ...rest }: ComponentProps<'a'> & { href: string }): ReactNode {
  const current = usePath() === href;
  function go(event: MouseEvent): void {
    if (event.metaKey || event.ctrlKey || event.shiftKey) return;
    event.preventDefault();
    navigate(href);
  }
  return <a {...rest} href={href} onClick={go} aria-current={current ? 'page' : undefined} />;
}
