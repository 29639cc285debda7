import { h } from "./dom.js";
import { icon } from "./icons.js";
import { deviceTitle } from "./names.js";
import { deviceHref, overviewHref } from "./route.js";

export const backLink = () => h("a", { href: overviewHref() }, icon("left"), "All sessions");

/** The way back to the overview, and to a device. */
export const crumbs = (device?: string) =>
  h(
    "nav",
    { class: "crumbs", "aria-label": "Breadcrumb" },
    backLink(),
    device !== undefined && h("a", { href: deviceHref(device) }, ...deviceTitle(device)),
  );
