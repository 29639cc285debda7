import { type Definition, retuned, sameDefinition, sameFiltering } from "../protocol/definition.js";
import { notFound, Refusal } from "../protocol/errors.js";
import type { Actor } from "../protocol/events.js";
import { infoOf } from "../store/paging.js";
import type { SessionInfo } from "../store/store.js";
import { EventDraft } from "./alerts/event-draft.js";
import { buildFilter, checkAlertsFit } from "./filtering/session-filter.js";
import { refusalToOpen } from "./formulas.js";
import type { SessionSlot } from "./session-slot.js";
import { WriteConflict } from "./session-state.js";
import { deviceOfSession } from "./status.js";

// Opening, retuning and deleting a session. Each runs in the session's turn.

/** Who replaces a definition, and whether the one before comes back when the device's stay ends. */
export interface Retune {
  actor: Actor;
  untilStay?: boolean;
}

export interface OpenResult {
  info: SessionInfo;
  created: boolean;
}

export async function open(
  slot: SessionSlot,
  wanted: Definition,
  retune: Retune | undefined,
): Promise<OpenResult | Refusal> {
  const found = slot.state ?? (await slot.wake());
  const refusal = refusalToOpen(slot.context.formulas, slot.name, found?.info.definition, wanted);
  if (refusal) return refusal;
  const state = found ?? (retune?.untilStay ? undefined : await slot.createDraft(wanted));
  if (!state) return notFound(slot.name);
  const created = !state.stored;
  const { definition: current, status: { afterStay } = {} } = state.info;
  const replace = retune !== undefined;
  // A producer that opens its session again need not know what is in force for this stay.
  const isReopened = !replace && afterStay && sameDefinition(afterStay, retuned(afterStay, wanted));
  const definition = isReopened ? current : retuned(current, wanted);
  if (retune?.untilStay && !sameDefinition(current, { ...current, retention: definition.retention }))
    return new Refusal(
      "invalid",
      "retention: what it removes would not come back when the stay ends: leave it as it is",
    );
  checkAlertsFit(definition);
  const retunes = !sameFiltering(current, definition);
  const same = sameDefinition(current, definition);
  if (retunes) await slot.waitToBuild(definition);
  // Build the filter only to validate it: if it is invalid, that is a more useful error than the conflict.
  if (retunes && !replace) buildFilter(definition);
  if (retune && (retune.untilStay ? !afterStay && !same : afterStay)) {
    state.setStatus({ afterStay: retune.untilStay ? current : undefined });
    state.revise();
  }
  await (retune && !same ? state.redefine(definition, retunes, retune.actor) : state.commit());
  if (same || replace) return { info: state.info, created };
  const remedy = `retune it with PUT /v1/sessions/${slot.name}?replace=true, or use another name`;
  return new Refusal("conflict", `${slot.name} exists with another definition: ${remedy}`);
}

/** Deletes the session without loading its state, so that one whose data is damaged can still be deleted. */
export async function remove(slot: SessionSlot): Promise<boolean> {
  const { store, publish, now } = slot.context;
  slot.sleep();
  const info = await infoOf(store, slot.name);
  if (!info) return false;
  const { name, epoch, event = 0, definition } = info;
  const cleared = new EventDraft({ info }).clearAll(now(), "deleted");
  if (!(await store.remove(name, epoch, { event, cleared }))) throw new WriteConflict();
  if (cleared.length > 0) publish({ kind: "events", name, epoch, events: cleared });
  publish({ kind: "deleted", name, epoch, definition });
  await slot.context.devices.removed(deviceOfSession(info));
  return true;
}
