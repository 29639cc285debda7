/** All that a link carries is in the fragment, so no session's name reaches a proxy's log. */
export interface Route {
  /** The first part of the path, such as "sessions". "" for the overview. */
  page: string;
  /** The rest of it: the name of a session or a device. */
  name: string;
  params: URLSearchParams;
}

let overviewSearch = "";

export const sessionHref = (name: string) => `#/sessions/${name}`;
export const deviceHref = (name: string) => `#/devices/${name}`;

/** The overview as it was left. */
export const overviewHref = () => `#/${overviewSearch && `?${overviewSearch}`}`;

export function currentRoute(): Route {
  const [, page, name, query] = /^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { page, name: name.replace(/%3A/gi, ":"), params: new URLSearchParams(query) };
}

/** Changes the address without a step in the history, and without building the view again. */
export function setParams(changes: Record<string, string | number | undefined>): void {
  const { page, name, params } = currentRoute();
  for (const [key, value] of Object.entries(changes)) {
    if (value === undefined || value === "") params.delete(key);
    else params.set(key, String(value));
  }
  const query = params.toString();
  if (page === "") overviewSearch = query;
  try {
    history.replaceState(null, "", `#/${page}${name && `/${name}`}${query && `?${query}`}`);
  } catch {
    // Safari refuses more than 100 changes in 10 s, which dragging a slider can reach.
  }
}
