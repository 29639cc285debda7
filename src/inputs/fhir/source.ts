import { invalid } from "../../protocol/parse.js";
import type { Patient } from "../../protocol/reading.js";
import { channelName } from "../channel-name.js";
import { MAX_DEVICE_LENGTH, withHash } from "../clinical/names.js";
import { patientDigest, patientWith } from "../clinical/patient.js";
import type { Resolve, Target } from "./references.js";
import type { Observation } from "./resources.js";

/** ISO/IEEE 11073 has a channel and a module between a metric and its monitor. References may form a circle. */
const MAX_PARENTS = 4;

/** Where an Observation comes from. */
export interface Source {
  /** What its sessions are named for. */
  device: string;
  patient: Patient | undefined;
  /** Which of the device's DeviceMetrics measured it, or else empty. */
  metric: string;
}

function patientOf(subject: Target, patientKey: string | undefined): Patient | undefined {
  if ((subject.type ?? "Patient") !== "Patient") return undefined;
  const { id = "", hasTemporaryId, identifiers, resource } = subject;
  // An identifier's value is unique only within its system.
  const known = identifiers.map(({ system, value = "" }) => (system ? `${system}|${value}` : value));
  const described = resource?.name?.length ? JSON.stringify([resource.name, resource.birthDate]) : "";
  const patient =
    patientWith([hasTemporaryId ? "" : id, ...known], patientKey) ??
    patientWith([id || described], patientKey);
  const former = id || identifiers[0]?.value;
  return patient && { ...patient, formerId: former && patientDigest(former, patientKey) };
}

/** The monitor that a DeviceMetric belongs to, as far as the request tells. */
function monitorOf({ resource }: Target, resolve: Resolve): Target | undefined {
  if (resource?.resourceType !== "DeviceMetric" || !(resource.source ?? resource.parent)) return undefined;
  let target = resolve(resource.source ?? resource.parent);
  for (let i = 0; i < MAX_PARENTS && target.resource?.parent; i++) target = resolve(target.resource.parent);
  return target;
}

const idOf = ({ id, identifiers, uuid, resource }: Target) =>
  id || identifiers[0]?.value || uuid || resource?.serialNumber;

/** Text that starts a session's name, whatever it holds. */
const spelled = (text: string) => channelName(text).replace(/^(?![A-Za-z\d])/, "device");

function nameOf(id: string): string {
  const isUsable = /^[A-Za-z\d][\w.:-]*$/.test(id) && id.length <= MAX_DEVICE_LENGTH;
  return isUsable ? id : withHash(spelled(id), id, MAX_DEVICE_LENGTH);
}

/** Throws `invalid` if nothing can name the Observation's sessions. */
export function sourceOf(
  observation: Observation,
  resolve: Resolve,
  patientKey: string | undefined,
  path: string,
): Source {
  const [named, subject] = [resolve(observation.device), resolve(observation.subject)];
  const patient = patientOf(subject, patientKey);
  const monitor = monitorOf(named, resolve);
  const metric = monitor ? named.identifiers[0]?.value || named.id || named.resource?.id || "" : "";
  const id = (monitor && idOf(monitor)) || idOf(named);
  if (id) return { device: nameOf(id), patient, metric };

  // A subject's identifier never names a session, as it is likely a medical record number.
  const subjectId = subject.id || subject.uuid;
  const { resource } = monitor ?? named;
  const { display, reference } = observation.device ?? {};
  const label = resource?.deviceName?.[0]?.name || display || reference;
  const isPatient = (subject.type ?? "Patient") === "Patient";
  if (subjectId && !(label && isPatient)) return { device: nameOf(subjectId), patient, metric };
  if (label) {
    // A label may be a model's, which many devices share. The patient's keyed digest keeps their samples apart.
    const own = `${label}|${patient?.id ?? subjectId ?? ""}`;
    return { device: withHash(spelled(label).replaceAll(".", "_"), own, MAX_DEVICE_LENGTH), patient, metric };
  }
  throw invalid(
    `${path}device: required, as it names the sessions: give device.reference, such as Device/bed-12, or subject.reference`,
  );
}
