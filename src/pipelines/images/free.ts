import { MessageChannel } from 'node:worker_threads';

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Gives back an array's memory at once, and leaves it empty. Left to V8, every few megabytes of dead arrays cost a
 * collection of the whole heap. Node 20 has no `ArrayBuffer.prototype.transfer`, but a closed port does the same.
 */
export function free({ buffer }: Uint8Array): void {
  nowhere.postMessage(undefined, [buffer as ArrayBuffer]);
}
