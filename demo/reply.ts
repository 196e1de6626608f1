export type Reply = [status: number, type: string, body: string | Uint8Array, headers?: Record<string, string>];

export function json(value: unknown, status = 200, headers?: Record<string, string>): Reply {
  return [status, 'application/json', JSON.stringify(value), headers];
}
