import type { Range } from "./picture.js";

/** What gestures act on. Places are fractions of the range that is shown. */
interface Surface {
  element: HTMLElement;
  range(): Range;
  placeOf(clientX: number): number;
  point(place: number | undefined): void;
  select(places: Range | undefined): void;
  zoom(range: Range): void;
  reset(): void;
}

const LEAST_DRAG_PIXELS = 6;
const KEY_STEP = 0.01;

/** A mouse points, and drags to zoom. A finger taps to point and drags to pan, and two pinch. Arrow keys point. */
export function watchGestures(surface: Surface): void {
  const { element } = surface;
  /** Where each pointer that is down was when the latest came or went, and where it is now. */
  const down = new Map<number, { fromX: number; x: number }>();
  let before = surface.range();
  let keyed = 1;
  const valueAt = (place: number) => before[0] + place * (before[1] - before[0]);
  const within = (place: number) => Math.max(0, Math.min(1, place));

  function begin(): void {
    before = surface.range();
    for (const pointer of down.values()) pointer.fromX = pointer.x;
  }

  function dragged(): Range | undefined {
    const [{ fromX, x }] = down.values();
    if (Math.abs(x - fromX) < LEAST_DRAG_PIXELS) return undefined;
    return [within(surface.placeOf(Math.min(fromX, x))), within(surface.placeOf(Math.max(fromX, x)))];
  }

  /** Keeps under each finger what was under it at first. */
  function followFingers(): void {
    const [a, b] = [...down.values()].map(({ fromX, x }) => [
      valueAt(surface.placeOf(fromX)),
      surface.placeOf(x),
    ]);
    const width = b ? (b[0] - a[0]) / (b[1] - a[1]) : before[1] - before[0];
    if (width > 0 && Number.isFinite(width) && (b || dragged()))
      surface.zoom([a[0] - a[1] * width, a[0] + (1 - a[1]) * width]);
  }

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !(event.target as Element).closest(".plot")) return;
    down.set(event.pointerId, { fromX: event.clientX, x: event.clientX });
    element.setPointerCapture(event.pointerId);
    surface.point(surface.placeOf(event.clientX));
    begin();
  });
  element.addEventListener("pointermove", ({ pointerId, pointerType, clientX }) => {
    const pointer = down.get(pointerId);
    if (pointer) pointer.x = clientX;
    if (pointerType !== "touch") surface.point(surface.placeOf(clientX));
    if (pointer && pointerType === "touch") followFingers();
    else if (pointer) surface.select(dragged());
  });
  for (const type of ["pointerup", "pointercancel"] as const) {
    element.addEventListener(type, ({ pointerId, pointerType }) => {
      const places = down.has(pointerId) && type === "pointerup" && pointerType !== "touch" && dragged();
      if (places) surface.zoom([valueAt(places[0]), valueAt(places[1])]);
      surface.select(undefined);
      down.delete(pointerId);
      begin();
    });
  }
  element.addEventListener(
    "pointerleave",
    ({ pointerType }) => pointerType === "touch" || surface.point(undefined),
  );
  element.addEventListener("blur", () => surface.point(undefined));
  element.addEventListener("dblclick", surface.reset);
  element.addEventListener("keydown", (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction || event.altKey || event.metaKey) return;
    event.preventDefault();
    keyed = within(keyed + direction * KEY_STEP * (event.shiftKey ? 10 : 1));
    surface.point(keyed);
  });
}
