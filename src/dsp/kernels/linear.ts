// Direct form II transposed. The block forms keep coefficients and state in registers, but do the very
// operations of the one-sample forms in the same order, so that no chunking changes a bit.
export { runDirect, stepDirect } from "./direct.js";
export { runSections, stepSections } from "./sections.js";
