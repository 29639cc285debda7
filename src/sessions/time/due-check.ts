import { Refusal } from "../../protocol/errors.js";
import { afterAppend } from "../../store/store.js";
import { judgeSilence, readSilence } from "../alerts/silence.js";
import { announce } from "../context.js";
import { observe } from "../pushes.js";
import type { SessionSlot } from "../session-slot.js";
import { WriteConflict } from "../session-state.js";

/**
 * Adds the held samples and raises the alerts on silence that are due. Only held samples bring a session into memory.
 * If it stays due because this node started at `upSinceMs`, this gives the time before which to leave it alone.
 */
export async function checkDue(slot: SessionSlot, upSinceMs: number): Promise<number | undefined> {
  const { store, now } = slot.context;
  const stored = slot.state ? undefined : await readSilence(store, slot.name);
  const { hold } = (slot.state ?? stored)?.info.definition ?? {};
  if (hold && (await addHeld(slot)) && (slot.state?.info.dueMs ?? Infinity) > now()) return undefined;
  const state = slot.state;
  const silence = state
    ? { info: state.info, heardMs: state.timeline.heardMs, heldDueMs: state.timeline.heldDueMs() }
    : stored && { ...stored, heldDueMs: now() + (hold?.everyMs ?? Infinity) };
  if (!silence) return undefined;
  const { info } = silence;
  const { update, notBeforeMs } = judgeSilence(silence, now(), upSinceMs);
  if (!(await store.append(slot.name, info, update))) throw new WriteConflict();
  state?.recordSilence(afterAppend(info, update));
  announce(slot.context, info, update);
  return notBeforeMs;
}

/** Whether any were due. A session that is damaged or has no room for its filter adds none, and may still be silent. */
async function addHeld(slot: SessionSlot): Promise<boolean> {
  try {
    if (!slot.state) await slot.wake();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    slot.sleep();
  }
  const state = slot.state;
  const record = state?.timeline.heldRecord(slot.context.now());
  if (!state || !record) return false;
  await state.run(record);
  const filteredAt = performance.now();
  await state.commit(record);
  observe(slot, state, record, filteredAt);
  return true;
}
