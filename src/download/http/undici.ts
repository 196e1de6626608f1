// All that reaches past undici's public surface is here. Its entry point would also load fetch, WebSocket and the mocks,
// and install a dispatcher for the whole process.
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type * as undici from 'undici';
import { requirePackage } from '../../select/require-package.js';

export const Agent: typeof undici.Agent = requirePackage('undici/lib/dispatcher/agent.js');
export const buildConnector: typeof undici.buildConnector = requirePackage('undici/lib/core/connect.js');
const { kHTTP2Session }: { kHTTP2Session: symbol } = requirePackage('undici/lib/core/symbols.js');

/** Makes up for what undici lacks on an HTTP/2 connection. Call this before undici takes `socket`. */
export function mendHttp2(socket: Socket, maxIdle: number): void {
  let current: ClientHttp2Session | null = null;
  Object.defineProperty(socket, kHTTP2Session, {
    get: () => current,
    set(session: ClientHttp2Session | null) {
      current = session;
      if (!session) return;
      holdBackFalseEnds(session);
      holdBackGoodbyes(session);
      closeWhenIdle(session, socket, maxIdle);
    },
  });
}

function onStream(session: ClientHttp2Session, listener: (stream: ClientHttp2Stream) => void): void {
  const request = session.request.bind(session);
  session.request = (...args) => {
    const stream = request(...args);
    listener(stream);
    return stream;
  };
}

/** undici's keep-alive limits are for HTTP/1.1 alone. It keeps an HTTP/2 connection for as long as the server does. */
function closeWhenIdle(session: ClientHttp2Session, socket: Socket, maxIdle: number): void {
  let open = 0;
  // undici throws if the socket closes with no error, and this code makes it send what is waiting on a new one.
  const close = (): unknown => socket.destroy(Object.assign(new Error('idle'), { code: 'UND_ERR_INFO' }));
  const timer = setTimeout(() => open === 0 && close(), maxIdle).unref();
  socket.once('close', () => clearTimeout(timer));
  onStream(session, (stream) => {
    open++;
    stream.once('close', () => --open === 0 && timer.refresh());
  });
}

/**
 * A GOAWAY with no error lets the request that is under way finish, and nginx sends one ahead of a connection's last
 * response. undici would fail that request, so it is told once the stream is over. A connection has one at a time.
 */
function holdBackGoodbyes(session: ClientHttp2Session): void {
  let current: ClientHttp2Stream | undefined;
  onStream(session, (stream) => {
    current = stream;
  });
  const emit = session.emit.bind(session);
  session.emit = (event: string, ...values: unknown[]) => {
    const [code, lastId] = values as number[];
    const stream = event === 'goaway' && code === 0 ? current : undefined;
    if (!stream || stream.destroyed || stream.readableEnded || (stream.id ?? Infinity) > (lastId ?? 0)) {
      return emit(event, ...values);
    }
    stream.once('end', () => emit(event, ...values));
    return true;
  };
}

/**
 * Node emits 'end' on a stream that the server cancels in mid-body, and undici takes the half for the whole. With that
 * event held back, it reports the stream as closed too early. undici also takes trailers for the end, though
 * they can overtake a body that has not been read yet.
 */
function holdBackFalseEnds(session: ClientHttp2Session): void {
  onStream(session, (stream) => {
    const emit = stream.emit.bind(stream);
    stream.emit = (event: string, ...values: unknown[]) =>
      event !== 'trailers' && !(event === 'end' && stream.rstCode) && emit(event, ...values);
  });
}
