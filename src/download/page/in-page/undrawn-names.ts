/** The global by which a page that is not being drawn asks to be. */
export const WAKE = '__renderCrawlDraw';
