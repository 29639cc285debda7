/** What is kept of each sample, in the order in which it is stored and in which CSV has it. */
export const COLUMNS = ["time", "value", "level", "slope"] as const;

export type Column = (typeof COLUMNS)[number];

/** One of something for each column. It is spelt out because a loop would give V8 a slower object. */
export const eachColumn = <Item>(make: (column: Column) => Item): Record<Column, Item> => ({
  time: make("time"),
  value: make("value"),
  level: make("level"),
  slope: make("slope"),
});

/** Row `i` of a record or a message. */
export const sampleAt = <Item>(columns: Record<Column, Item[]>, i: number) =>
  eachColumn((column) => columns[column][i]);
