import { idOf, type Row } from './format.js';

/** A row as `duplicate_of` names it: by its URL, and by its id too where a masked URL does not give that. */
export const referenceTo = ({ url, id }: Row): string => (idIn(url) === id ? url : `${url}#sha1,${id}`);

/** The id of the row that a reference names. The row of a `data:` URL has it in the place of the bytes. */
export const idIn = (reference: string): string =>
  /(?:^data:.*;|#)sha1,(\w{40})$/.exec(reference)?.[1] ?? idOf(reference);
