/** What the client needs of both the browser's WebSocket and that of `ws`. */
export interface Socket {
  onopen: (() => void) | null;
  onmessage: ((event: { data: unknown }) => void) | null;
  onerror: ((event: { message?: string }) => void) | null;
  onclose: ((event: { code: number; reason: string }) => void) | null;
  send(text: string): void;
  close(code?: number): void;
  /** Only in `ws`: lets go without waiting for the peer. */
  terminate?(): void;
}

type SocketClass = new (url: string) => Socket;

/** Newer Node versions have a WebSocket too, but it cannot drop a dead peer. A browser never loads `ws`. */
export async function loadSocketClass(): Promise<SocketClass> {
  const found = globalThis.process?.versions?.node ? (await import("ws")).default : WebSocket;
  return found as unknown as SocketClass;
}

export function abandon(socket: Socket): void {
  socket.onopen = socket.onmessage = socket.onclose = null;
  if (socket.terminate) socket.terminate();
  else socket.close();
}

const GOODBYE_MS = 1000;

export function closePolitely(socket: Socket): Promise<void> {
  return new Promise((resolve) => {
    const finish = () => {
      clearTimeout(timer);
      abandon(socket);
      resolve();
    };
    const timer = setTimeout(finish, GOODBYE_MS);
    socket.onopen = socket.onmessage = null;
    socket.onclose = finish;
    socket.close(1000);
  });
}
