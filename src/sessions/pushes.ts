import type { Definition } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import { type Arrival, gather, type NewRecord, type Receipt, renumber } from "./batch.js";
import { takesNoPushes } from "./formulas.js";
import { RepeatedSamples } from "./resends/repeats.js";
import type { SessionSlot } from "./session-slot.js";
import type { SessionState } from "./session-state.js";
import { beginStay, follow, isInStep } from "./status.js";

export interface PushJob extends Arrival {
  /** `performance.now()` when its frame or request came. */
  receivedAt: number;
  resolve(receipt: Receipt): void;
  reject(error: unknown): void;
}

/** Stores pushes from one source as one record, and settles them. If it throws, none has been settled. */
export async function storePushes(slot: SessionSlot, jobs: PushJob[]): Promise<void> {
  const { store, warnings } = slot.context;
  if (store.fault) throw new Refusal("unavailable", store.fault);
  const { admission } = jobs[0].push;
  const state = slot.state ?? (await slot.wake()) ?? (await slot.createDraft(ruleOf(slot), admission));
  if (jobs[0].push.join) state.note({ join: jobs[0].push.join });
  else if (state.info.definition.derived) return refusePushes(state);
  if (admission && !isInStep(state.info, admission)) await follow(slot.context, state, admission);
  // Its stay has ended since it was admitted.
  const isOvertaken = admission && admission.ends < (state.info.status?.ends ?? 0);
  const { series } = jobs[0].push;
  if (series !== undefined && series !== state.notes?.series) {
    if (state.notes?.series !== undefined) return refuseSeries(state, jobs);
    state.note({ series });
  }
  if (jobs.some(({ push }) => push.dropRepeats)) {
    state.repeats ??= new RepeatedSamples();
    const lookingBack = state.repeats.prepare(store, state.info, jobs, state.timeline.clock !== undefined);
    if (lookingBack) await lookingBack;
  }
  const { record, outcomes } = gather(jobs, state.info.epoch, state.info.seq, state.offsets, state.repeats);
  state.repeats?.finish();
  if (record.value.length > 0) {
    for (const { push } of jobs) if (push.periodMs) warnings.checkRate(state.info, push.periodMs);
    const push = isOvertaken ? { ...jobs[0].push, admission: { ...admission, isLate: true } } : jobs[0].push;
    const admitting = state.admit(record, push);
    if (admitting) await admitting;
    if (state.info.status?.vacant && !state.info.status.stay) await beginStay(slot.context, state, record);
    if (state.info.definition.hold) renumber(record, outcomes);
    const sliced = state.run(record);
    if (sliced) await sliced;
    const filteredAt = performance.now();
    await state.commit(record);
    observe(slot, state, record, filteredAt);
  } else if (state.stored || outcomes.some((outcome) => !(outcome instanceof Refusal))) {
    // Nothing is new, but a push is only a duplicate or a gap if no other node has written since. Check that.
    await state.commit();
  } else slot.sleep();
  settle(slot, jobs, outcomes);
}

/** Refuses a second series whose name gives this session's, so that the two are not filtered as one. */
async function refuseSeries(state: SessionState, jobs: PushJob[]): Promise<void> {
  // Checks that no other node has freed the name.
  await state.commit();
  const both = `${state.info.name} holds the series ${state.notes?.series}, not ${jobs[0].push.series}`;
  const refusal = new Refusal("conflict", `${both}: rename one, or reset the session to hand it over`);
  for (const job of jobs) job.reject(refusal);
}

async function refusePushes(state: SessionState): Promise<never> {
  // Another node may have deleted it.
  await state.commit();
  throw takesNoPushes(state.info.name);
}

/** Counts a record that has been stored, and warns of what is wrong with its feed. */
export function observe(slot: SessionSlot, state: SessionState, record: NewRecord, filteredAt: number): void {
  const { observer, warnings, deviceClocks } = slot.context;
  observer.stored(record.flag, state.filterMs, performance.now() - filteredAt);
  const { info, timeline } = state;
  if (timeline.clock?.setBack?.at[1] === record.arrivalMs) deviceClocks.forget(slot.name);
  if (timeline.lateAfter === undefined) void warnings.checkPause(info, state.pauseMs);
  else warnings.checkLate(info, info.seq - timeline.lateAfter, record.arrivalMs);
}

function settle(slot: SessionSlot, jobs: PushJob[], outcomes: (Receipt | Refusal)[]): void {
  const now = performance.now();
  for (let i = 0; i < jobs.length; i++) {
    const outcome = outcomes[i];
    if (outcome instanceof Refusal) jobs[i].reject(outcome);
    else {
      if (outcome.accepted > 0) slot.context.observer.delivered(now - jobs[i].receivedAt);
      jobs[i].resolve(outcome);
    }
  }
}

function ruleOf({ context, name }: SessionSlot): Definition {
  if (context.formulas?.makes(name)) throw takesNoPushes(name);
  const definition = context.ruleFor(name);
  if (definition) return definition;
  throw new Refusal("not_found", `there is no session ${name}, and no rule matches it: open it first`);
}
