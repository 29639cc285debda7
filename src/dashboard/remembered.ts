/** A stored string. Where the browser denies storage, as in some frames, it lasts as long as the page. */
export function remembered(name: string, storage: () => Storage) {
  const key = `steadyline.${name}`;
  let value = attempt(() => storage().getItem(key)) ?? undefined;
  return {
    get: () => value,
    set(next: string | undefined): void {
      value = next;
      attempt(() => (next === undefined ? storage().removeItem(key) : storage().setItem(key, next)));
    },
  };
}

function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
