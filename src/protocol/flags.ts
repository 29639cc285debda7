export { FLAGS, type Flag, flagOf, HELD, isArrival, isReading, LATE, MISSING } from "../dsp/stream/flags.js";
