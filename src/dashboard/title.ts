let [page, status] = ["Steadyline", ""];

function show(): void {
  const title = status ? `${status} · ${page}` : page;
  if (document.title !== title) document.title = title;
}

export function setPageTitle(...parts: string[]): void {
  page = [...parts, "Steadyline"].join(" · ");
  show();
}

/** Leads the tab's title on every page, as that is all that is seen of a tab in the background. "" if all is well. */
export function setTitleStatus(text: string): void {
  status = text;
  show();
}
