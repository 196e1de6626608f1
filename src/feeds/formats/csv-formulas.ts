const FORMULA = /^'*([\t\r]|\s*[=+\-@＝＋－＠])/;

const CURRENCY = String.raw`[A-Z]{1,3}(?:\p{Sc}? (?=\d)|\p{Sc}(?=\d+[.,]\d))`;
const FIGURES = String.raw`[\d\p{Sc}\p{Zs}.,'’()/%–-]*`;
const UNIT = String.raw`(?<=\d\p{Zs}?)(?:e[+-]?\d+|\p{L}{1,3}\.?|(?:x|ext\.?) ?\d+)`;
/** A phone number or a signed amount. It names no function, cell or program, so there is nothing in it to run. */
const SIGNED = new RegExp(`^[+-](?:${CURRENCY})?${FIGURES}(?:${UNIT})?$`, 'u');

/** An apostrophe keeps a spreadsheet from running text. Text that looks escaped already gets one more. */
export const escapeFormula = (text: string): string => (FORMULA.test(text) && !SIGNED.test(text) ? `'${text}` : text);

export const unescapeFormula = (cell: string): string => (cell[0] === "'" && FORMULA.test(cell) ? cell.slice(1) : cell);
