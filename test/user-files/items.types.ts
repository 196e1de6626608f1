// Never run. test/docs/types.test.ts has the compiler check that each marked line is an error, and no other.
import { dedupePipeline, defineSpider, items, type Pipeline, run, type Spider } from 'render-crawl';
import { z } from 'zod';

const schema = z.object({ title: z.string(), price: z.string().transform(Number) });
const parse = () => ({ title: 'Oak table', price: '249' });

const plain = defineSpider({ name: 'plain', schema, parse });
for await (const item of items(plain)) {
  item.price satisfies number;
  // @ts-expect-error
  const _title: number = item.title;
  // @ts-expect-error
  item.titel;
}

const byPrice: Pipeline<{ price: number }> = { name: 'price', process: (item) => item };
const byNumberedTitle: Pipeline<{ title: number }> = { name: 'title', process: (item) => item };
const piped = defineSpider({
  name: 'piped',
  schema,
  parse,
  pipelines: [
    dedupePipeline({ key: 'title' }),
    byPrice,
    // @ts-expect-error
    byNumberedTitle,
    {
      name: 'inline',
      process(item) {
        // @ts-expect-error
        const _title: number = item.title;
        return { ...item, added: item.price.toFixed() };
      },
    },
  ],
});
for await (const item of items(piped)) {
  item.added satisfies string;
  // @ts-expect-error
  const _title: number = item.title;
}

const untyped = defineSpider({ name: 'untyped', parse, pipelines: [byPrice] });
for await (const item of items(untyped)) item.anything satisfies number;

for (const spider of [plain, piped, untyped] satisfies Spider[]) await run(spider);
