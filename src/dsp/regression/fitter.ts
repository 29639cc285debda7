/** The present samples of a window, oldest first. `x` is 0 at the window's end, and counts samples. */
export interface Points {
  count: number;
  readonly x: Float64Array;
  readonly y: Float64Array;
}

/** The line `level + slope·x`. */
export interface Line {
  level: number;
  slope: number;
}

/** A method of regression. Its line depends on the points alone, so a snapshot needs nothing of its state. */
export interface Fitter {
  readonly bytes: number;
  /** Is told at each step whether the oldest point has left, and whether a new one has come. */
  slide?(points: Points, hasLeft: boolean, hasCome: boolean): void;
  /** Sets `line` from two or more points, straight after a slide. */
  fit(points: Points, line: Line): void;
}

export const pairsOf = (count: number): number => (count * (count - 1)) / 2;

/** The fewest points that are more than half. */
export const majorityOf = (count: number): number => (count >> 1) + 1;

/** The widest window. A fit takes time, and most methods memory, in proportion to its pairs of samples. */
export const MAX_WIDTH = 401;
