import type { Identifier, Reference, Resource } from "./resources.js";

const LITERAL = /(?:^|\/)([A-Z][A-Za-z]{0,63})\/([^/?]{1,256})(?:\/_history\/[^/]+)?$/;
const CONDITIONAL = /^([A-Z][A-Za-z]+)\?identifier=(?:([^&|]*)(?:\||%7C))?([^&|]+)/i;

/** The resources of a Bundle, by their `fullUrl` and by `Type/id`. `isPut` says that the sender chose the id. */
export type Bundled = ReadonlyMap<string, Resource & { isPut: boolean }>;

/** What a request tells of the resource that a reference points to. */
export interface Target {
  type?: string;
  /** A contained resource has none, as its id means nothing outside its Observation. */
  id?: string;
  /** The id came in a Bundle for the server to replace, so a sender may vary it or use it for every resource. */
  hasTemporaryId: boolean;
  /** Business identifiers, such as a serial number or a medical record number. Each has a value. */
  identifiers: Identifier[];
  /** From a `urn:uuid:`, which may be made anew for each Bundle. */
  uuid?: string;
  /** Undefined unless the request holds it. */
  resource?: Resource;
}

export type Resolve = (reference: Reference | undefined) => Target;

/** Resolves the references of one Observation. */
export const resolver =
  (bundled: Bundled, contained: Resource[]): Resolve =>
  ({ reference = "", type, identifier } = {}) => {
    const literal = LITERAL.exec(reference);
    const conditional = CONDITIONAL.exec(reference);
    const entry = bundled.get(reference);
    const resource = reference.startsWith("#") ? contained.find(({ id }) => `#${id}` === reference) : entry;
    const searched = conditional && { system: querystringValue(conditional[2]), value: conditional[3] };
    return {
      type: resource?.resourceType ?? conditional?.[1] ?? literal?.[1] ?? type,
      id: conditional ? undefined : (literal?.[2] ?? entry?.id),
      hasTemporaryId: entry !== undefined && !entry.isPut,
      identifiers: [identifier, searched, ...(resource?.identifier ?? [])].flatMap((each) =>
        each?.value ? each : [],
      ),
      uuid: /^urn:(?:uuid|oid):(.+)/.exec(reference)?.[1],
      resource,
    };
  };

function querystringValue(text: string | undefined): string | undefined {
  try {
    return text && decodeURIComponent(text);
  } catch {
    return text;
  }
}
