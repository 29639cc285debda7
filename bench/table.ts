export const whole = (value: number) => Math.round(value).toLocaleString("en-US");
export const fixed = (value: number) => value.toFixed(value < 10 ? 2 : 1);

/** Prints a Markdown table under its own heading, padded so that it also reads well in a terminal. */
export function printTable(title: string, header: string[], rows: (string | number)[][]): void {
  const cells = [header, ...rows].map((row) => row.map(String));
  const widths = header.map((_, column) => Math.max(3, ...cells.map((row) => row[column]?.length ?? 0)));
  const line = (row: string[]) =>
    `| ${widths.map((width, column) => (row[column] ?? "").padEnd(width)).join(" | ")} |`;
  const rule = widths.map((width) => "-".repeat(width));
  console.log([`### ${title}`, "", ...[cells[0], rule, ...cells.slice(1)].map(line), ""].join("\n"));
}
