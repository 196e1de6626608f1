/**
 * Words whose everyday sense is not the one that WordNet leads to, or that it lacks. Each stands for a list of WordNet
 * names or ids.
 */
export const everyday: Readonly<Record<string, readonly string[]>> = {
  airplane: ['airliner', 'warplane'],
  aeroplane: ['airliner', 'warplane'],
  bike: ['bicycle'],
  cat: ['domestic cat'],
  'cell phone': ['cellular telephone'],
  chicken: ['cock', 'hen'],
  cow: ['cattle'],
  cup: ['n07930864', 'coffee mug'],
  dress: ['n03450230', 'hoopskirt', 'overskirt'],
  food: ['n00021265', 'n07555863'],
  footwear: ['n03380867', 'n03381126'],
  helmet: ['n03513137', 'n03513376'],
  human: ['person'],
  husky: ['Eskimo dog', 'Siberian husky'],
  jacket: ['suit', 'trench coat', 'fur coat'],
  kitten: ['domestic cat'],
  labrador: ['Labrador retriever'],
  lamp: ['table lamp', 'lampshade'],
  lorry: ['truck'],
  'mobile phone': ['cellular telephone'],
  motorbike: ['moped', 'motor scooter'],
  motorcycle: ['moped', 'motor scooter'],
  mushroom: ['n07734744', 'fungus'],
  panda: ['giant panda'],
  people: ['person'],
  plane: ['airliner', 'warplane'],
  plant: ['n00017222'],
  puppy: ['dog'],
  rabbit: ['n02324045', 'hare'],
  sheep: ['n02411705', 'bighorn'],
  smartphone: ['cellular telephone'],
  'sports ball': ['n02778669'],
  table: ['n04379243', 'dining table'],
  'tennis racket': ['racket'],
  train: ['n04468005', 'locomotive', 'freight car', 'passenger car'],
  tv: ['television'],
  watch: ['digital watch', 'stopwatch'],
};

/** Broad words of which ImageNet has only a few, untypical kinds. */
export const thin: ReadonlySet<string> = new Set([
  ...['person', 'people', 'human', 'flower', 'plant', 'horse', 'cow', 'cattle', 'goat', 'house', 'tower', 'toy'],
  ...['dress', 'shirt', 'jacket', 'boot', 'bed', 'watch', 'motorcycle', 'motorbike', 'knife', 'glasses'],
]);
