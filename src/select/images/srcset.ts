export interface Candidate {
  url: string;
  width?: number;
  density?: number;
}

const DESCRIPTORS = /^(?:(?:\d+h\s+)?(\d+)w(?:\s+\d+h)?|(\d*\.?\d+(?:e[+-]?\d+)?)x|)$/;

/** The candidates of a `srcset`. As in a browser, one with a wrong descriptor, such as a URL with a space, is left out. */
export function parseSrcset(srcset: string): Candidate[] {
  const candidates: Candidate[] = [];
  // A URL may hold commas, and one that ends in a comma has no descriptors.
  for (const [, word = '', rest = ''] of srcset.matchAll(/([^\t\n\f\r ,][^\t\n\f\r ]*)(?:(?<=,)|([^,]*))/g)) {
    const [match, width, density] = DESCRIPTORS.exec(rest.trim()) ?? [];
    if (match === undefined || Number(width) === 0) continue;
    const url = word.replace(/(?<!,),+$/, '');
    candidates.push({ url, ...(width && { width: Number(width) }), ...(density && { density: Number(density) }) });
  }
  return candidates;
}
