import { h } from "./dom.js";
import { type ServerLink, serverRoot } from "./link.js";

/** A command that sends samples to a session, with a button to copy it. The token is never shown. */
export function firstSampleCommand(link: ServerLink, session: string): HTMLElement {
  const lines = [
    `curl ${serverRoot}v1/sessions/${session}/samples`,
    ...(link.token === undefined ? [] : ['-H "Authorization: Bearer $STEADYLINE_TOKEN"']),

    `-d '{"values":[20.1,20.3,20.2,20.4,20.6,35,20.7,20.9],"periodMs":10000}'`,
  ];
  const text = lines.join(" \\\n  ");
  const code = h("code", {}, text);
  const copy = h("button", { type: "button", "aria-live": "polite", onclick }, "Copy");

  async function onclick(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      copy.textContent = "Copied";
    } catch {
      // There is no clipboard on plain http beyond localhost.
      getSelection()?.selectAllChildren(code);
      copy.textContent = "Selected";
    }
  }

  return h("div", { class: "command" }, h("pre", {}, code), copy);
}
