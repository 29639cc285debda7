// The line of least median of squares is the middle of the narrowest strip over h points. One edge of that strip passes
// through two points, so each swap of the sweep has two strips to try: h ranks upwards, and h downwards.
import { order, pairsOf, setLine, swaps, x, y } from "./layout";
import { sweep } from "./sweep";

/** Of equally narrow strips, the flattest wins. `h` is more than half of `count`, and no more than it must be. */
export function fitLms(count: i32, h: i32): void {
  sweep(count);
  let narrowest: f64 = Infinity;
  let flattest: f64 = Infinity;
  for (let at = 0, end = pairsOf(count); at < end; at++) {
    const rank = i32(swaps[at]);
    const older = order[rank];
    const newer = order[rank + 1];
    order[rank] = newer;
    order[rank + 1] = older;
    const run = x[newer] - x[older];
    const rise = y[newer] - y[older];
    // Only in the middle is there room for both strips, and otherwise these two are the same.
    const top = rank + h - 1;
    const bottom = rank + 2 - h;
    const last = select(top, bottom, top < count);
    for (let far = select(bottom, top, bottom >= 0); ; far = last) {
      // With one division, equal strips over whole numbers are equal to the bit.
      const offset = ((y[order[far]] - y[older]) * run - rise * (x[order[far]] - x[older])) / run;
      if (abs(offset) <= narrowest && (abs(offset) < narrowest || abs(rise / run) < flattest)) {
        narrowest = abs(offset);
        flattest = abs(rise / run);
        setLine(y[older] - (rise / run) * x[older] + offset / 2, rise / run);
      }
      if (far === last) break;
    }
  }
}
