import { regressionBase64 } from "../kernels/binaries.generated.js";
import { type Constant, instantiate } from "../kernels/instantiate.js";
import { type Fitter, type Line, MAX_WIDTH, type Points, pairsOf } from "./fitter.js";

interface Methods {
  fitLms(count: number, h: number): void;
  fitLts(count: number, h: number): void;
  fitDr(count: number): void;
}

interface KernelExports extends Methods, Record<"RESULT" | "X" | "Y" | "PAIRS" | "SLOPES", Constant> {
  slide(count: number, hasLeft: boolean, hasCome: boolean): void;
}

function loadKernel() {
  const exports = instantiate<KernelExports>(regressionBase64);
  const { buffer } = exports.memory;
  const room = pairsOf(MAX_WIDTH) + MAX_WIDTH;
  return {
    exports,
    result: new Float64Array(buffer, exports.RESULT.value, 2),
    x: new Float64Array(buffer, exports.X.value, MAX_WIDTH),
    y: new Float64Array(buffer, exports.Y.value, MAX_WIDTH),
    pairs: new Int32Array(buffer, exports.PAIRS.value, room),
    slopes: new Float64Array(buffer, exports.SLOPES.value, room),
  };
}

/** Compiled on first use, so that importing the library costs nothing. */
let shared: ReturnType<typeof loadKernel> | undefined;

/**
 * A method that sweeps through the window's pairs of points in order of slope, in the WebAssembly kernel that all filters
 * share. Each filter owns its ordered pairs. A slide leaves them in the kernel too, for the fit that follows it.
 */
export class Sweep implements Fitter {
  readonly bytes: number;
  readonly #kernel: ReturnType<typeof loadKernel>;
  readonly #method: (kernel: Methods, count: number) => void;
  readonly #pairs: Int32Array;
  readonly #slopes: Float64Array;
  /** Views of the same lengths in the kernel. */
  readonly #slidPairs: Int32Array;
  readonly #slidSlopes: Float64Array;

  constructor(width: number, method: (kernel: Methods, count: number) => void) {
    shared ??= loadKernel();
    this.#kernel = shared;
    this.#method = method;
    this.#pairs = new Int32Array(pairsOf(width));
    this.#slopes = new Float64Array(pairsOf(width));
    this.#slidPairs = shared.pairs.subarray(0, pairsOf(width));
    this.#slidSlopes = shared.slopes.subarray(0, pairsOf(width));
    this.bytes = this.#pairs.byteLength + this.#slopes.byteLength;
  }

  slide({ count, x, y }: Points, hasLeft: boolean, hasCome: boolean): void {
    const kernel = this.#kernel;
    kernel.x.set(x);
    kernel.y.set(y);
    kernel.pairs.set(this.#pairs, count);
    kernel.slopes.set(this.#slopes, count);
    kernel.exports.slide(count, hasLeft, hasCome);
    this.#pairs.set(this.#slidPairs);
    this.#slopes.set(this.#slidSlopes);
  }

  fit({ count }: Points, line: Line): void {
    const { exports, result } = this.#kernel;
    this.#method(exports, count);
    line.level = result[0];
    line.slope = result[1];
  }
}
