/** How a page was left: how far it was scrolled, and the link that was followed, with its height in the window. */
interface Place {
  scrollY: number;
  link?: { href: string; className: string; top: number };
}

const MAX_PLACES = 50;
const places = new Map<string, Place>();
let followed: Element | null = null;

export function startPlaces(): void {
  history.scrollRestoration = "manual";
  // Safari does not focus a link that is clicked.
  addEventListener("click", ({ target }) => {
    followed = (target as Element).closest("main a");
  });
}

/** Call it while the page at this address is still shown. */
export function rememberPlace(address: string): void {
  const link = followed?.isConnected ? followed : document.activeElement?.closest("main a");
  const href = link?.getAttribute("href");
  const place: Place = { scrollY };
  if (link && href) place.link = { href, className: link.className, top: link.getBoundingClientRect().top };
  places.delete(address);
  places.set(address, place);
  for (const old of [...places.keys()].slice(0, -MAX_PLACES)) places.delete(old);
}

/** Goes by the link if it is still there, since what is above it may have grown or shrunk. */
export function returnToPlace(): void {
  const place = places.get(location.href);
  if (!place) return;
  const { href, className, top = 0 } = place.link ?? {};
  const link = [...document.querySelectorAll<HTMLElement>("main a")].find(
    (one) => one.getAttribute("href") === href && one.className === className,
  );
  link?.focus({ preventScroll: true });
  scrollTo(0, link ? scrollY + link.getBoundingClientRect().top - top : place.scrollY);
}
