import type { AlertEvent, SessionView } from "../../client/index.js";
import { every, h, onNextFrame, setChildren } from "../dom.js";
import { icon } from "../icons.js";
import type { ServerLink } from "../link.js";
import { deviceTitle, groupOf, sortedByName } from "../names.js";
import { deviceHref } from "../route.js";
import { Tile } from "./tile.js";

/** The tiles, grouped by device. */
export class Board {
  readonly #link: ServerLink;
  readonly #onDeleted: () => void;
  readonly element = h("div", { class: "board" });
  readonly #tiles = new Map<string, Tile>();
  readonly #groups = new Map<string, HTMLElement>();
  readonly #inView = new Set<Tile>();
  readonly #observer = new IntersectionObserver((entries) => this.#observed(entries), {
    rootMargin: "200px",
  });
  readonly #draw: () => void;
  #views: SessionView[] = [];

  constructor(link: ServerLink, onDeleted: () => void, signal: AbortSignal) {
    this.#link = link;
    this.#onDeleted = onDeleted;
    this.#draw = onNextFrame(() => {
      // In three passes, since measuring between changes would lay the page out once for each tile.
      const stale = [...this.#inView].filter((tile) => tile.show());
      const sizes = stale.map((tile) => tile.measure());
      for (const [i, tile] of stale.entries()) tile.draw(sizes[i]);
    }, signal);
    const drawAll = () => {
      for (const tile of this.#inView) tile.stale = true;
      this.#draw();
    };
    every(500, this.#draw, signal);
    addEventListener("theme", drawAll, { signal });
    addEventListener("resize", drawAll, { signal });
    signal.addEventListener("abort", () => this.show([]));
  }

  show(views: SessionView[]): void {
    if (views.length === this.#views.length && views.every((view, i) => view === this.#views[i])) return;
    this.#views = views;
    const wanted = new Set(views.map(({ session }) => session));
    for (const [name, tile] of this.#tiles) {
      if (wanted.has(name)) continue;
      this.#observer.unobserve(tile.element);
      this.#inView.delete(tile);
      this.#tiles.delete(name);
      tile.stop();
    }
    const devices = new Map<string, HTMLElement[]>();
    for (const view of sortedByName(views)) {
      const tiles = devices.get(groupOf(view.session)) ?? [];
      devices.set(groupOf(view.session), tiles);
      tiles.push(this.#tileOf(view).element);
    }
    for (const device of this.#groups.keys()) if (!devices.has(device)) this.#groups.delete(device);
    const groups = [...devices].map(([device, tiles]) => this.#groupOf(device, tiles));
    setChildren(this.element, groups);
  }

  showAlerts(alerts: AlertEvent[]): void {
    const bySession = new Map<string, AlertEvent[]>();
    for (const alert of alerts)
      bySession.set(alert.session, [...(bySession.get(alert.session) ?? []), alert]);
    for (const [name, tile] of this.#tiles) tile.showAlerts(bySession.get(name) ?? []);
  }

  #tileOf(view: SessionView): Tile {
    let tile = this.#tiles.get(view.session);
    tile?.update(view);
    if (!tile) {
      tile = new Tile(this.#link, view, (deleted) => (deleted ? this.#onDeleted() : this.#draw()));
      this.#tiles.set(view.session, tile);
      this.#observer.observe(tile.element);
    }
    return tile;
  }

  #groupOf(device: string, tiles: HTMLElement[]): HTMLElement {
    const title = () =>
      device
        ? [h("a", { href: deviceHref(device) }, ...deviceTitle(device), icon("right"))]
        : deviceTitle(device);
    const group = this.#groups.get(device) ?? h("section", {}, h("h2", {}, ...title()));
    this.#groups.set(device, group);
    group.style.setProperty("--tiles", String(tiles.length));
    setChildren(group, [group.children[0], ...tiles]);
    return group;
  }

  #observed(entries: IntersectionObserverEntry[]): void {
    for (const { target, isIntersecting } of entries) {
      const tile = this.#tiles.get((target as HTMLElement).dataset.session ?? "");
      if (!tile || isIntersecting === this.#inView.has(tile)) continue;
      if (isIntersecting) {
        this.#inView.add(tile);
        tile.start();
      } else {
        this.#inView.delete(tile);
        tile.stop();
      }
    }
    this.#draw();
  }
}
