import { ArgumentError } from "../argument-error.js";
import { type Complex, modulus } from "../numeric/complex.js";
import { findClusters } from "../numeric/roots.js";
import type { CheckedModel } from "./model.js";

/** A pole this near the unit circle is on it, but for the rounding of its coefficients. */
export const CIRCLE_TOLERANCE = 1e-9;

export const largestRadius = (roots: Complex[]) => roots.reduce((most, z) => Math.max(most, modulus(z)), 0);

function checkRadius(subject: string, radius: number, remedy = ""): void {
  if (radius <= 1 + CIRCLE_TOLERANCE) return;
  const shown = Number(radius.toPrecision(radius < 1.0001 ? 11 : 6));
  throw new ArgumentError(
    `${subject} radius ${shown}, outside the unit circle, so the filter is unstable and has no steady state${remedy}`,
  );
}

function checkDenominator(name: string, a: number[]): void {
  // If the feedback weights sum to 1 or less no pole is outside, which spares a long comb its roots.
  if (a.slice(1).reduce((sum, c) => sum + Math.abs(c), 0) <= Math.abs(a[0])) return;
  const remedy = a.length > 5 ? ": if rounding moved it there, give the filter as sos or zpg" : "";
  // Rounding scatters a repeated pole. One that is meant to be on the circle is allowed; one that is meant
  // to be inside is judged by where its copies have gone, since that is the filter that would run.
  const poles = findClusters(name, a).flatMap(({ centre, members }) =>
    Math.abs(modulus(centre) - 1) <= CIRCLE_TOLERANCE ? [] : members,
  );
  checkRadius(`${name} has a pole of`, largestRadius(poles), remedy);
}

/** Refuses a digital model with a pole outside the unit circle. A pole on it is allowed. */
export function checkStable(model: CheckedModel): void {
  if (model.type === "arma") checkDenominator("a", model.a);
  if (model.type === "sos") {
    for (const [i, row] of model.sections.entries()) checkDenominator(`sections[${i}]`, row.slice(3));
  }
  if (model.type === "zpg") {
    for (const [i, pole] of model.poles.entries()) checkRadius(`poles[${i}] has`, modulus(pole));
  }
}
