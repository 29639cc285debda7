import { quantiles } from "./peers.js";

export const median = (values: number[]) => quantiles(values).p50;

/**
 * Each contender's result in each round. They take turns, and every other round goes backwards, so that neither a
 * noisy moment nor a drift of the host falls on one alone.
 */
export async function alternate<Contender, Result>(
  rounds: number,
  contenders: Contender[],
  measure: (contender: Contender) => Promise<Result>,
): Promise<Result[][]> {
  const results: Result[][] = contenders.map(() => []);
  const turns = [...contenders.entries()];
  for (let round = 0; round < rounds; round++, turns.reverse())
    for (const [i, contender] of turns) results[i].push(await measure(contender));
  return results;
}

/** The median of the ratios within each round, and their range: "0.55× (0.52 to 0.61)". */
export function ratioOf(values: number[], bases: number[]): string {
  const ratios = values.map((value, round) => value / bases[round]);
  const digits = (ratio: number) => ratio.toFixed(ratio < 0.1 ? 3 : 2);
  return `${digits(median(ratios))}× (${digits(Math.min(...ratios))} to ${digits(Math.max(...ratios))})`;
}
