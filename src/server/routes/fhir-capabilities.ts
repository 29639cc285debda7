import { MAX_ENTRIES } from "../../inputs/fhir/resources.js";

/** The answer to `GET /v1/fhir/metadata`, which FHIR's clients ask for before they send anything. */
export const capabilityStatement = (startedMs: number) => ({
  resourceType: "CapabilityStatement",
  status: "active",
  date: new Date(startedMs).toISOString(),
  kind: "instance",
  software: { name: "Steadyline" },
  implementation: { description: "An intake that stores the values of Observations, and no resources." },
  fhirVersion: "4.0.1",
  format: ["json", "application/fhir+json"],
  rest: [
    {
      mode: "server",
      documentation: `A Bundle may have ${MAX_ENTRIES} entries. Nothing can be read or searched.`,
      resource: [{ type: "Observation", interaction: [{ code: "create" }] }],
      interaction: [{ code: "transaction" }, { code: "batch" }],
    },
  ],
});
