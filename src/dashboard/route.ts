/** All that a link carries is in the fragment, so no session's name reaches a proxy's log. */
export interface Route {
  session: string | undefined;
  params: URLSearchParams;
}

export const sessionHref = (name: string) => `#/sessions/${name}`;

export function currentRoute(): Route {
  const [, path, query] = /^#?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  const name = /^\/sessions\/(.+)$/.exec(path)?.[1];
  return { session: name?.replace(/%3A/gi, ":"), params: new URLSearchParams(query) };
}

/** Changes the address without a step in the history, and without building the view again. */
export function setParams(changes: Record<string, string | number | undefined>): void {
  const { session, params } = currentRoute();
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined || value === "") params.delete(name);
    else params.set(name, String(value));
  }
  const query = params.toString();
  try {
    history.replaceState(null, "", `${session ? sessionHref(session) : "#/"}${query && `?${query}`}`);
  } catch {
    // Safari refuses more than 100 changes in 10 s, which dragging a slider can reach.
  }
}
