/** What a sample is. It has the first of these that applies. */
export const FLAGS = ["late", "missing", "held", "outlier", "ok"] as const;

export type Flag = (typeof FLAGS)[number];

// Inside, a sample's flags are a set of these bits, as several may apply. They are part of the storage format.
export const LATE = 1;
export const MISSING = 2;
export const HELD = 4;
export const OUTLIER = 8;

export const flagOf = (bits: number): Flag => FLAGS[bits === 0 ? 4 : 31 - Math.clz32(bits & -bits)];

/** Whether a sample shows that its sender is there now, and so ends a silence. */
export const isArrival = (bits: number): boolean => (bits & (LATE | HELD)) === 0;

/** Whether a value is a reading, and not missing by itself or by these options. */
export function isReading(
  value: number,
  options: { missingValues?: number[]; range?: [number, number] },
): boolean {
  const { missingValues, range } = options;
  return (
    !Number.isNaN(value) &&
    !missingValues?.includes(value) &&
    !(range && (value < range[0] || value > range[1]))
  );
}
