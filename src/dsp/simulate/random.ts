/** A seeded source of random numbers. For one seed it gives those of R's `runif` and `rnorm`. */
export interface Random {
  /** Uniform between 0 and 1, and never either. */
  uniform(): number;
  /** Normal with mean 0 and standard deviation 1. */
  normal(): number;
}

const WORDS = 624;

/** MT19937 (Matsumoto and Nishimura 1998), its state filled from the congruential generator 69069·x + 1. */
function mersenneTwister(seed: number): () => number {
  const state = new Uint32Array(WORDS);
  for (let i = -51, x = seed | 0; i < WORDS; i++) {
    x = (Math.imul(69069, x) + 1) | 0;
    if (i >= 0) state[i] = x;
  }
  let at = 0;
  return () => {
    const next = (at + 1) % WORDS;
    const joined = (state[at] & 0x80000000) | (state[next] & 0x7fffffff);
    let y = state[(at + 397) % WORDS] ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    state[at] = y;
    at = next;
    y ^= y >>> 11;
    y ^= (y << 7) & 0x9d2c5680;
    y ^= (y << 15) & 0xefc60000;
    return (y ^ (y >>> 18)) >>> 0;
  };
}

/** Mills' ratio Q(x) / φ(x) for x ≥ 0: from the series of Φ near 0, and Laplace's continued fraction beyond. */
function millsRatio(x: number, density: number): number {
  if (x > 3) {
    let fraction = x;
    for (let k = 50; k > 0; k--) fraction = x + k / fraction;
    return 1 / fraction;
  }
  let sum = x;
  for (let k = 3, term = x; Math.abs(term) > 1e-17; k += 2) {
    term *= (x * x) / k;
    sum += term;
  }
  return 0.5 / density - sum;
}

/** The inverse of the normal distribution: Abramowitz and Stegun 26.2.23, refined by Halley's method. */
function normalQuantile(p: number): number {
  const tail = Math.min(p, 1 - p);
  const t = Math.sqrt(-2 * Math.log(tail));
  let x =
    t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  for (let pass = 0; pass < 2; pass++) {
    const density = Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
    const step = millsRatio(x, density) - tail / density;
    x += step / (1 - (x * step) / 2);
  }
  return p < 0.5 ? -x : x;
}

export function createRandom(seed: number): Random {
  const word = mersenneTwister(seed);
  const uniform = () => (word() || 0.5) / 2 ** 32;
  // One uniform has only 32 bits, too few for the far tails, so a second gives the low ones.
  const fineUniform = () => (Math.floor(uniform() * 2 ** 27) + uniform()) / 2 ** 27;
  return { uniform, normal: () => normalQuantile(Math.min(fineUniform(), 1 - Number.EPSILON / 2)) };
}
