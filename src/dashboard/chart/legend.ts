import { asAngle } from "../../dsp/stream/as-angle.js";
import { h, setChildren, svg } from "../dom.js";
import { formatNumber } from "../format.js";
import { SHAPES } from "./paint-series.js";
import type { Picture } from "./picture.js";

const ODD_NAMES = { outlier: "Outlier", held: "Held", late: "Late or out of order" };

/** A series' sign and name, with room for its value under the cursor. */
export function key(kind: "raw" | "filtered" | "tried" | "band", name: string) {
  const value = h("b");
  return { value, element: h("span", { class: `key ${kind}` }, h("i"), name, " ", value) };
}

/** A value under the cursor. */
export const readValue = (drawn: number | null | undefined, wrap?: number) =>
  drawn === undefined ? "" : drawn === null ? "none" : formatNumber(asAngle(drawn, wrap), wrap ?? drawn, 1);

/** Explains those shapes of odd samples that are on the charts. */
export class OddKeys {
  readonly element = h("span", { class: "contents" });
  readonly #keys = Object.entries(ODD_NAMES).map(([flag, name]) => {
    const outline = svg("path", { d: SHAPES[flag as keyof typeof SHAPES] });
    const shape = svg("svg", { viewBox: "-5 -5 10 10", "aria-hidden": "true" }, outline);
    return { flag, element: h("span", { class: "key" }, shape, name) };
  });

  show(pictures: Picture[]): void {
    const shown = this.#keys.filter(({ flag }) =>
      pictures.some(({ odd }) => odd.some((one) => one.flag === flag)),
    );
    setChildren(
      this.element,
      shown.map(({ element }) => element),
    );
  }
}
