import { h, svg } from "./dom.js";

const paths = {
  rising: "M4 12 12 4M6 4h6v6",
  falling: "M4 4l8 8M12 6v6H6",
  steady: "M2.5 8h11M9.5 4l4 4-4 4",
  wave: "M1 9h3l2-6 3 10 2-4h4",
  clock: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M8 5v3.2l2 1.3",
  warming: "M4 2h8M4 14h8M5 2c0 5 6 7 6 12M11 2c0 5-6 7-6 12",
  missing: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M3.8 12.2l8.4-8.4",
  warning: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.1",
  critical: "M8 .9 15.1 8 8 15.1.9 8zM8 5v3.4M8 10.9v.1",
  info: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M8 7.5V11M8 5v.1",
  reset: "M2.8 6.5a5.5 5.5 0 1 1 0 3.2M2.5 2.5v4h4",
  edit: "M2.5 13.5l.7-3.2L11 2.5 13.5 5l-7.8 7.8z",
  check: "M3 8.5l3.5 3.5L13 4.5",
  lock: "M3.5 7h9v7h-9zM5.5 7V4.5a2.5 2.5 0 0 1 5 0V7",
  theme: "M13.5 9.5A6 6 0 1 1 6.5 2.5a5 5 0 0 0 7 7",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9M10.5 10.5 14 14",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  first: "M4 3v10M12 3 7 8l5 5",
  left: "M10 3 5 8l5 5",
  right: "M6 3l5 5-5 5",
  pause: "M5.5 3v10M10.5 3v10",
  play: "M4.5 3v10L13 8z",
  print: "M4.5 6V2h7v4M4.5 12h-2V6h11v6h-2M4.5 9.5h7V14h-7z",
  seen: "M1.5 8S4 3.5 8 3.5 14.5 8 14.5 8 12 12.5 8 12.5 1.5 8 1.5 8M8 6.3a1.7 1.7 0 1 0 0 3.4 1.7 1.7 0 0 0 0-3.4",
  leave: "M7 2.5H3v11h4M6.5 8H14M11 5l3 3-3 3",
  download: "M8 2v8M4.5 7 8 10.5 11.5 7M3 13.5h10",
};

export type IconName = keyof typeof paths;

export const icon = (name: IconName) =>
  svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: paths[name] }));

export const textButton = (name: IconName, text: string, onclick: () => void) =>
  h("button", { type: "button", onclick }, icon(name), text);

export const iconButton = (name: IconName, label: string, onclick: () => void) =>
  h("button", { type: "button", class: "square", "aria-label": label, title: label, onclick }, icon(name));

/** Shows an icon and a few words, touching the page only when they change. */
export function setBadge(element: HTMLElement, name: IconName, text: string): void {
  if (element.dataset.icon === name && element.textContent === text) return;
  element.dataset.icon = name;
  element.replaceChildren(icon(name), h("span", {}, text));
}
