import { createHmac } from "node:crypto";
import type { Patient } from "../../protocol/reading.js";

/**
 * Stands for a patient's id from here on. The store keeps only a hash of it under each session's epoch. That is in
 * the store too, so the secret `patientKey` is what keeps a reader of the store from testing a guessed id.
 */
export function patientDigest(id: string, patientKey = ""): string {
  return createHmac("sha256", patientKey).update(id).digest("base64url");
}

/** The patient who has these ids, as digests. Undefined if all are empty. */
export function patientWith(ids: string[], patientKey: string | undefined): Patient | undefined {
  const [id, ...otherIds] = ids.filter(Boolean).map((each) => patientDigest(each, patientKey));
  return id ? { id, otherIds } : undefined;
}
