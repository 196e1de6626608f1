import { type ReactNode, useState } from 'react';
import { type Post, TOPICS, type Topic } from '../stories.js';
import { useApi } from './hooks.js';

export function Topics(): ReactNode {
  const posts = useApi<Post[]>('credits');
  const [shown, show] = useState<Topic>(TOPICS[0]);
  return (
    <section className="hero">
      <h1>Topics</h1>
      <div className="controls" role="tablist">
        {TOPICS.map((topic) => (
          <button
            key={topic}
            type="button"
            role="tab"
            aria-selected={topic === shown}
            className={topic === shown ? undefined : 'quiet'}
            onClick={() => show(topic)}
          >
            {topic}
          </button>
        ))}
      </div>
      <div role="tabpanel">
        <ul>{posts?.map(({ slug, title, topic }) => topic === shown && <li key={slug}>{title}</li>)}</ul>
      </div>
      <div className="controls">
        Download as CSV:
        {TOPICS.map((topic) => (
          <a key={topic} className="download" href={`/files/${topic.toLowerCase()}.csv`}>
            {topic}
          </a>
        ))}
      </div>
    </section>
  );
}
