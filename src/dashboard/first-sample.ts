import type { Definition } from "../client/index.js";
import { h } from "./dom.js";
import { type ServerLink, serverRoot } from "./link.js";

const VALUES = [20.1, 20.3, 20.2, 20.4, 20.6, 35, 20.7, 20.9];
const AUTHORIZATION = '"Authorization: Bearer $STEADYLINE_TOKEN"';

/** The example's values, moved into the range if they would count as missing. */
function valuesWithin(range: Definition["range"]): number[] {
  if (!range || VALUES.every((value) => value >= range[0] && value <= range[1])) return VALUES;
  return VALUES.map((value) => Number((range[0] + ((range[1] - range[0]) * value) / 40).toPrecision(6)));
}

/**
 * A command that sends samples to a session, with a button to copy it. With no definition it first creates the session,
 * so as not to depend on the server's rules. The token is never shown, but is in what is copied.
 */
export function firstSampleCommand(link: ServerLink, session: string, definition?: Definition): HTMLElement {
  const curl = (target: string, body: object) =>
    [`curl ${target}`, link.token && `-H ${AUTHORIZATION}`, `-d '${JSON.stringify(body)}'`]
      .filter(Boolean)
      .join(" \\\n  ");
  const url = `${serverRoot}v1/sessions/${session}`;
  const text = [
    ...(definition ? [] : [curl(`-X PUT ${url}`, { filter: { type: "rm", width: 5 } })]),
    curl(`${url}/samples`, { values: valuesWithin(definition?.range), periodMs: 10_000 }),
  ].join("\n");
  const code = h("code", {}, text);
  const copy = h("button", { type: "button", "aria-live": "polite", onclick }, "Copy");

  function oncopy(event: Event): void {
    const header = `'Authorization: Bearer ${link.token?.replaceAll("'", `'\\''`)}'`;
    const selected = String(getSelection()).replaceAll(AUTHORIZATION, () => header);
    (event as ClipboardEvent).clipboardData?.setData("text/plain", selected);
    event.preventDefault();
  }

  function onclick(): void {
    getSelection()?.selectAllChildren(code);
    // Unlike navigator.clipboard, this also works on plain http.
    copy.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }

  const note =
    link.token !== undefined && h("p", { class: "hint" }, "What you copy has your token filled in.");
  return h("div", { class: "command", oncopy }, h("div", {}, h("pre", {}, code), note), copy);
}
