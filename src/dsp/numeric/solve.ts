/**
 * Weights x with Σ x[j]·columns[j] as near `target` as can be, by Householder reflections with column
 * pivoting. A column that adds nothing to the others gets weight 0, so a singular system is no error.
 */
export function leastSquares(columns: ArrayLike<number>[], target: ArrayLike<number>): Float64Array {
  const left = columns.map((column, index) => {
    const size = norm(column, 0) || 1;
    return { index, size, values: Float64Array.from(column, (value) => value / size) };
  });
  const rest = Float64Array.from(target);
  const taken: typeof left = [];
  while (left.length > 0) {
    const row = taken.length;
    const norms = left.map(({ values }) => norm(values, row));
    const largest = Math.max(...norms);
    if (!(largest > Number.EPSILON)) break;
    const [pivot] = left.splice(norms.indexOf(largest), 1);
    const diagonal = pivot.values[row] > 0 ? -largest : largest;
    const normal = pivot.values.slice();
    normal[row] -= diagonal;
    for (const values of [rest, ...left.map((column) => column.values)]) {
      let dot = 0;
      for (let i = row; i < normal.length; i++) dot += normal[i] * values[i];
      const share = dot / (diagonal * normal[row]);
      for (let i = row; i < normal.length; i++) values[i] += share * normal[i];
    }
    pivot.values[row] = diagonal;
    taken.push(pivot);
  }
  const x = new Float64Array(columns.length);
  for (let row = taken.length - 1; row >= 0; row--) {
    const { index, size, values } = taken[row];
    const weight = rest[row] / values[row];
    for (let i = 0; i < row; i++) rest[i] -= weight * values[i];
    x[index] = weight / size;
  }
  return x;
}

/** Uses only operations that IEEE 754 fixes to the bit, unlike Math.hypot: stored filters depend on it. */
function norm(values: ArrayLike<number>, from: number): number {
  let most = 0;
  for (let i = from; i < values.length; i++) most = Math.max(most, Math.abs(values[i]));
  if (most === 0) return 0;
  let sum = 0;
  for (let i = from; i < values.length; i++) sum += (values[i] / most) * (values[i] / most);
  return most * Math.sqrt(sum);
}
