import { type ReactNode, useState } from 'react';
import type { Post } from '../stories.js';
import { useApi } from './hooks.js';
import { Link } from './router.js';
import { Missing } from './story.js';

export function Login(): ReactNode {
  const [refused, setRefused] = useState(false);
  async function signIn(form: FormData): Promise<void> {
    const account = [form.get('user'), form.get('password')].map((value) => encodeURIComponent(String(value)));
    const headers = { authorization: `Basic ${btoa(account.join(':'))}` };
    const { ok } = await fetch('/api/login', { method: 'POST', headers });
    if (ok) location.assign('/favourites');
    else setRefused(true);
  }
  return (
    <section className="hero">
      <h1>Sign in</h1>
      <p>The name is demo, and the password is shoebox. A login lasts for five pages.</p>
      <form className="controls" action={signIn}>
        <input id="user" name="user" placeholder="Name" aria-label="Name" />
        <input id="password" name="password" type="password" placeholder="Password" aria-label="Password" />
        <button type="submit">Sign in</button>
      </form>
      {refused && <p role="alert">Wrong name or password.</p>}
    </section>
  );
}

export function Favourites(): ReactNode {
  const posts = useApi<Post[]>('favourites');
  if (posts === null) return <Login />;
  return (
    <section className="hero">
      <h1>Your favourites</h1>
      {posts?.map(({ slug, title }) => (
        <p key={slug} className="favourite">
          <Link href={`/favourites/${slug}`}>{title}</Link>
        </p>
      ))}
    </section>
  );
}

export function Favourite({ slug }: { slug: string }): ReactNode {
  const posts = useApi<Post[]>(`favourites/${slug}`);
  if (!posts) return posts === null ? <Login /> : <p className="end">Looking…</p>;
  const [post] = posts;
  if (!post) return <Missing />;
  return (
    <section className="hero">
      <h1>{post.title}</h1>
      <p className="note">{post.text}</p>
    </section>
  );
}
