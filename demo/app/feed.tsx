import { type ReactNode, useEffect, useState } from 'react';
import type { Batch, Post } from '../stories.js';
import { api, useSeen } from './hooks.js';
import { Link } from './router.js';

function Card({ post }: { post: Post }): ReactNode {
  const [ref, seen] = useSeen<HTMLElement>();
  return (
    <article className="card" ref={ref}>
      <Link href={`/stories/${post.slug}`}>
        <div className="cover">
          {seen && <img src={post.cover} alt={post.title} />}
          <span className="topic">{post.topic}</span>
        </div>
        <h2>{post.title}</h2>
        <p>{post.text}</p>
        <small>
          {post.credit} · {post.licence}
        </small>
      </Link>
    </article>
  );
}

function More({ from, onLoad }: { from: number; onLoad: (batch: Batch) => void }): ReactNode {
  const [ref, seen] = useSeen<HTMLParagraphElement>();
  const [failed, setFailed] = useState(false);
  const due = seen || from === 0;
  useEffect(() => {
    if (due) api<Batch>(`feed?from=${from}`).then(onLoad, () => setFailed(true));
  }, [due, from, onLoad]);
  return (
    <p className="end" ref={ref}>
      {failed ? 'The gallery is out of reach. Reload to try again.' : 'Digging deeper…'}
    </p>
  );
}

export function Feed(): ReactNode {
  const [{ posts, more }, setFeed] = useState<Batch>({ posts: [], more: true });
  const [append] = useState(() => (batch: Batch) => {
    setFeed((feed) => ({ posts: [...feed.posts, ...batch.posts], more: batch.more }));
  });
  return (
    <>
      <section className="hero">
        <h1>
          Dogs, cats and <em>everything between.</em>
        </h1>
        <p>A jumbled box of photographs, with no order to it at all. Somebody ought to pick out the pets.</p>
      </section>
      <section className="grid">
        {posts.map((post) => (
          <Card key={post.slug} post={post} />
        ))}
      </section>
      {more ? (
        <More key={posts.length} from={posts.length} onLoad={append} />
      ) : (
        <p className="end">That is the bottom of the box.</p>
      )}
    </>
  );
}
