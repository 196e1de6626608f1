/** A spider's name as one part of a path. */
export const fileName = (name: string): string => name.replace(/[^\p{L}\p{N}_-]+/gu, '-').slice(0, 80);
