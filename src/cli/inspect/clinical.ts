import { fromUtf16, isCapture } from "../../inputs/hl7/capture.js";
import type { Inspector } from "./inspector.js";

// The readers load the server's settings, and so are loaded only for a file that is theirs.

export const hl7Inspector: Inspector = {
  accepts: isCapture,
  inspect: async (input, flags) => (await import("./hl7.js")).inspectHl7(input, flags),
};

export const fhirInspector: Inspector = {
  // Text before the resource is let through, so that it is refused as the server would refuse it.
  accepts: (head) =>
    /^[^[{]*\{.*"resourceType"\s*:\s*"(Observation|Bundle)"/s.test(fromUtf16(head).toString()),
  inspect: async (input, flags) => (await import("./fhir.js")).inspectFhir(input, flags),
};
