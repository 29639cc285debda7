// The regressions that look at every ranking of a window's points. `docs/kernels.md` has the outline.
export { fitDr } from "./dr";
export { PAIRS, RESULT, SLOPES, X, Y } from "./layout";
export { fitLms } from "./lms";
export { fitLts } from "./lts";
export { slide } from "./sweep";
