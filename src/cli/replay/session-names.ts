import { parse } from "node:path";
import { channelName } from "../../inputs/channel-name.js";
import { FileError, quoted } from "../../inputs/files/file-error.js";
import type { Column } from "../../inputs/files/samples.js";
import { isSessionName } from "../../protocol/names.js";
import { EXIT, Failure } from "../common/failure.js";
import type { InputFile } from "../common/input-file.js";

export function deviceFor(path: string | undefined, stated: string | undefined): string {
  if (stated === undefined && (path === undefined || path === "-")) {
    throw new Failure("a pipe has no name for its sessions: give --device", EXIT.usage);
  }
  const device = stated ?? channelName(parse(path?.replace(/\.gz$/i, "") ?? "").name).replace(/^[_.:-]+/, "");
  if (isSessionName(device)) return device;
  throw new Failure(
    `the device is "${device}": give --device 1 to 128 letters, digits or . _ : -, starting with a letter or digit`,
    EXIT.usage,
  );
}

/** `device.column`, or in long format `device.entity.column`, where a column named `value` is left out. */
export function sessionNamer(device: string, { columns, entities }: InputFile): (entity: string) => string[] {
  const sessions = new Map<string, string[]>();
  const owners = new Map<string, string>();
  const nameOf = (entity: string, { channel, isGeneric }: Column) => {
    const parts = entities
      ? [channelName(entity), ...(isGeneric && columns.length === 1 ? [] : [channel])]
      : [channel];
    const session = [device, ...parts].join(".");
    if (!isSessionName(session))
      throw new FileError(`the session name ${session} is over 128 characters: use a shorter --device`);
    const owner = owners.get(session);
    if (owner !== undefined) {
      throw new FileError(
        `${quoted(owner)} and ${quoted(entity)} would share the session ${session}: replay each with --entity and its own --device`,
      );
    }
    owners.set(session, entity);
    return session;
  };
  const sessionsOf = (entity: string) => {
    const names = sessions.get(entity) ?? columns.map((column) => nameOf(entity, column));
    sessions.set(entity, names);
    return names;
  };
  // A bad name is found before anything is sent.
  for (const entity of entities ?? [""]) sessionsOf(entity);
  return sessionsOf;
}
