/** An image got no verdict for a reason that is not its own, such as a time-out. Another try may succeed. */
export class TransientError extends Error {}

/** Whether sharp gave up on an image for lack of time. It says so only in its message. */
export const isTimeout = (error: unknown): boolean => error instanceof Error && /^timeout: \d+%/m.test(error.message);
