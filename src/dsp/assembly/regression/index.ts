// The regressions that look at every ranking of a window's points. sweep.ts has the idea that they share.
// A filter keeps its pairs of points in order of slope, at 12 bytes a pair.
export { fitDr } from "./dr";
export { PAIRS, RESULT, SLOPES, X, Y } from "./layout";
export { fitLms } from "./lms";
export { fitLts } from "./lts";
export { slide } from "./sweep";
