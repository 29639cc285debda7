/** One large request, sent to a server that has just started. */
export interface StallCase {
  name: string;
  /** The server's settings, where they are not the defaults. `port` is free for a listener. */
  settings?(port: number): object;
  body(): string;
  /** Resolves once the request is answered, and throws if the answer is not the expected one. */
  send(body: string, server: { url: string; port: number }): Promise<void>;
}

/** A `send` that posts the body to this path. */
export const post =
  (path: string, status = 200): StallCase["send"] =>
  async (body, { url }) => {
    const response = await fetch(url + path, { method: "POST", body });
    const text = await response.text();
    if (response.status !== status) throw new Error(`${path} gave ${response.status}: ${text.slice(0, 200)}`);
  };

export const listOf = <Item>(length: number, item: (i: number) => Item): Item[] =>
  Array.from({ length }, (_, i) => item(i));
