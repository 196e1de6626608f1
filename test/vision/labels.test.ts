import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { UsageError } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { cocoClasses } from '../../dist/vision/labels/coco.js';
import { everyday, thin } from '../../dist/vision/labels/everyday.js';
import { imagenetClasses, isImagenet, resolveLabel, resolveWithDetector } from '../../dist/vision/labels/imagenet.js';
import { parseLabelList, readLabelList } from '../../dist/vision/labels/label-list.js';
import { folderName } from '../../dist/vision/labels/vocabulary.js';
import { cli, needsShared, root, shared, tempDir } from '../support/harness.js';

const covered = (word) => resolveLabel(word).classes.map((at) => imagenetClasses[at].names[0]);
const returnsOrRefuses = (work) => {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(UsageError);
  }
};

describe('the table', () => {
  test('is what its script writes', () => {
    const path = join(tempDir(), 'table.json');
    execFileSync(process.execPath, [join(root, 'scripts', 'labels.mjs'), path]);
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual(
      JSON.parse(readFileSync(join(root, 'models', 'imagenet.json'), 'utf8')),
    );
  });

  test('agrees with the reference on every class and group', (context) => {
    needsShared(context);
    const reference = JSON.parse(readFileSync(shared('labels', 'imagenet.json'), 'utf8'));
    expect(imagenetClasses.map(({ id, names }) => [id, names])).toEqual(reference.map((row) => [row.wnid, row.names]));
    for (const group of new Set(reference.flatMap(({ ancestors }) => ancestors))) {
      const members = reference.flatMap(({ wnid, ancestors }, at) =>
        [wnid, ...ancestors].includes(group) ? [at] : [],
      );
      expect(resolveLabel(group).classes).toEqual(members);
    }
  });

  test("tells ImageNet's own list from another of the same length", () => {
    const names = imagenetClasses.map((row) => row.names.join(', '));
    expect([names, ['background', ...names], names.toSorted()].map(isImagenet)).toEqual([true, true, false]);
  });
});

describe('a label', () => {
  test('is a group, a class, a synonym or an id, in any case or number', () => {
    expect(['dog', 'Dogs', ' bird ', 'n02084071'].map((word) => covered(word).length)).toEqual([118, 118, 59, 118]);
    expect(['golden_retriever', 'Alsatian', 'taxi', 'tench, Tinca tinca'].flatMap(covered)).toEqual([
      'golden retriever',
      'German shepherd',
      'cab',
      'tench',
    ]);
  });

  test('has its everyday sense', () => {
    expect(covered('cat')).toEqual(['tabby', 'tiger cat', 'Persian cat', 'Siamese cat', 'Egyptian cat']);
    expect(covered('car')).toContain('sports car');
    expect(covered('car')).not.toContain('freight car');
    expect(covered('plant')).not.toContain('lumbermill');
    for (const word of Object.keys(everyday)) expect(covered(word)).not.toEqual([]);
  });

  test("takes in the detector's classes that are of its kind", (context) => {
    const objects = (word) => resolveWithDetector(word).objects;
    expect(['People', 'puppy', 'sofas', 'giraffe', 'flower'].map(objects)).toEqual([
      ['person'],
      ['dog'],
      ['couch'],
      ['giraffe'],
      [],
    ]);
    expect(objects('animal')).toEqual(expect.arrayContaining(['cat', 'sheep', 'giraffe']));
    expect(resolveWithDetector('sorrel')).toMatchObject({ objects: [], broader: ['horse'] });
    expect(['kite', 'kite (bird)'].map((word) => resolveWithDetector(word).classes.length)).toEqual([0, 1]);
    expect(() => resolveLabel('giraffe')).toThrow(/Only the detector knows 'giraffe'/);
    needsShared(context);
    const reference = readFileSync(shared('labels', 'coco.txt'), 'utf8').trim().split('\n');
    for (const [at, name] of reference.entries()) {
      if (!/^(pottedplant|diningtable|tvmonitor)$/.test(name)) expect(objects(name)).toContain(cocoClasses[at]);
    }
  });

  test('with two senses lists them, and takes an id or a kind', () => {
    expect(() => resolveLabel('crane')).toThrow(/2 senses[\s\S]*n02012849.*bird[\s\S]*n03126707.*lifts/);
    expect(resolveLabel('crane (bird)').classes).toEqual(resolveLabel('n02012849').classes);
  });

  test.for([
    ['dgo', 'dog'],
    ['golden retreiver', 'golden retriever'],
    ['shepherd', 'german shepherd'],
  ])('that is unknown (%s) gets suggestions', ([word, meant]) => {
    expect(() => resolveLabel(word)).toThrow(
      new RegExp(`Unknown label '${word}'. Did you mean .*'${meant}'[^]*--like`),
    );
  });

  test('that is covered thinly, or only in a rare sense, has a warning', () => {
    for (const word of [...thin, 'horses']) expect(resolveLabel(word).warning).toMatch(/thinly.*--like/);
    expect(resolveLabel('mouse').warning).toMatch(/electronic device/);
    for (const word of ['dog', 'cat', 'pizza', 'daisy', 'sorrel']) expect(resolveLabel(word).warning).toBeUndefined();
  });

  test('of any spelling resolves or is refused, and names a harmless folder', () => {
    const words = fc.oneof(
      fc.string({ unit: 'binary', minLength: 1 }),
      fc.constantFrom('..', 'constructor', '__proto__'),
    );
    const property = fc.property(words, (word) => {
      returnsOrRefuses(() => resolveLabel(word));
      expect(basename(join('full', folderName(word)))).toBe(folderName(word));
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
    expect(['golden retriever', '../a:b', 'CON', 'é'].map(folderName)).toEqual([
      'golden retriever',
      '__a_b',
      '_CON',
      'é',
    ]);
  });
});

describe('a label list', () => {
  const names = ['café', 'tea cup', '7 up'];
  test.for([
    'café\ntea cup\n7 up',
    '\r\n café \r\n\r\ntea cup\r\n7 up\r\n\r\n',
    'Label\ncafé\ntea cup\n7 up\n',
    'My drinks\n\nname\n"café";;\ntea cup;;\n;;\n7 up;;',
    'café, tea cup, 7 up',
    '0 café\n1 tea cup\n2 7 up\n',
    'Drinks\n2: tea cup\n1: café\n3: 7 up',
    'Drinks\nname;ID\n"tea cup";1\ncafé;0\n7 up;2',
    'index,mid,display_name\n0,a,café\n1,b,tea cup\n2,c,7 up',
    '["café", "tea cup", "7 up"]',
    '// exported\n["café", "tea cup", "7 up"]',
    'sep=;\r\n# drinks\r\nid;label\r\n0;café\r\n1;tea cup\r\n2;7 up',
    '{"id2label": {"1": "tea cup", "0": "café", "2": "7 up"}}',
    '{"7 up": 2, "café": 0, "tea cup": 1}',
    '{"0": ["n1", "café"], "1": ["n2", "tea cup"], "2": ["n3", "7 up"]}',
  ])('is read from %j', (text) => {
    expect(parseLabelList(text, 3)).toEqual(names);
  });

  test.for([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${names.join('\n')}`)],
    ['UTF-16', Buffer.from(`\ufeff${names.join('\r\n')}`, 'utf16le')],
  ])('is read in %s', async ([, bytes]) => {
    const path = join(tempDir(), 'étiquettes 1.txt');
    writeFileSync(path, bytes);
    expect(await readLabelList(path, 3)).toEqual(names);
  });

  test('with a gap in its numbers is refused', () => {
    expect(() => parseLabelList('0 a\n2 b\n3 c', 3)).toThrow(/class number 1 is missing/);
  });

  test('of any content is read or refused', () => {
    const pieces = fc.constantFrom('\n', ',', ';', '"', '0', '1', ' ', 'label', 'id', 'a', '{', '}', '[', ']', ':');
    const text = fc.oneof(fc.string({ unit: pieces, maxLength: 30 }), fc.json());
    const property = fc.property(text, fc.nat(4), (list, count) => returnsOrRefuses(() => parseLabelList(list, count)));
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe('render-crawl labels', () => {
  test('shows what each word covers, and warns of thin cover', async () => {
    const { code, stdout, stderr } = await cli(['labels', 'dog', 'giraffe', 'flower']);
    expect(code).toBe(0);
    expect(stdout).toMatch(
      /dog covers 118 ImageNet classes[\s\S]*beagle[\s\S]*looks for:\s+giraffe[\s\S]*flower covers 2/,
    );
    expect(stderr).toMatch(/^Warning: ImageNet covers 'flower' thinly.*--like.*\n$/);
  });

  test('refuses an ambiguous word with its senses', async () => {
    expect(await cli(['labels', 'crane'])).toMatchObject({ code: 2, stderr: expect.stringContaining('n03126707') });
  });

  test('lists every class when given no word', async () => {
    const lines = (await cli(['labels', '--json'])).stdout.trim().split('\n');
    expect([lines.length, JSON.parse(lines[1]).names[0]]).toEqual([1000, 'goldfish']);
  });
});
