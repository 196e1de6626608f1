const WOODS = ['Oak', 'Ash', 'Pine', 'Teak', 'Elm', 'Birch', 'Maple', 'Cedar', 'Walnut', 'Beech', 'Alder'];
const THINGS = [
  'table',
  'chair',
  'shelf',
  'bench',
  'stool',
  'desk',
  'bed',
  'chest',
  'lamp',
  'frame',
  'tray',
  'rack',
  'cot',
];
const TOWNS = ['Leeds', 'Porto', 'Graz', 'Turku', 'Ghent', 'Lyon', 'Brno'];

/** 137 products, each with a name of its own. No page size divides that. */
export const products = Array.from({ length: 137 }, (_, at) => ({
  id: at + 1,
  name: `${WOODS[at % 11]} ${THINGS[at % 13]}`,
  sku: `SK-${1000 + at * 7}`,
  town: TOWNS[at % 7],
  price: `$${20 + ((at * 37) % 400)}.50`,
  added: `2024-${String(1 + (at % 12)).padStart(2, '0')}-${String(1 + (at % 28)).padStart(2, '0')}`,
}));

export const COLUMNS = ['name', 'sku', 'town', 'price', 'added'];
export const titleOf = (key) => key[0].toUpperCase() + key.slice(1);
