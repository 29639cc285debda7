export type { Definition, DefinitionInput, Derived } from "../protocol/definition.js";
export type { PauseAck, Stay } from "../protocol/devices.js";
export type {
  ActionEvent,
  AlertEvent,
  HistoryEvent,
  Pause,
  PausedSession,
  ResetEvent,
  SessionEvent,
} from "../protocol/events.js";
export type { Flag } from "../protocol/flags.js";
export type { DeviceView, StepSeries } from "../protocol/history.js";
export type { IntakeCause, IntakeView, WayIn } from "../protocol/intake.js";
export type { ReloadReport } from "../protocol/reload.js";
export type {
  AccessView,
  Ack,
  Deleted,
  Estimates,
  EstimatesPage,
  EventGap,
  Gap,
  Opened,
  SessionView,
} from "../protocol/replies.js";
export type { Position } from "../protocol/requests.js";
export type { RetuneResult } from "../protocol/retune.js";
export type { StepOptions, StepTable, TimedEventOptions } from "./by-time.js";
export { type ActorOptions, type Client, createClient, type RetuneOptions } from "./client.js";
export type { AlertSubscriptionEvent, ConnectionState, SubscriptionEvent } from "./connection.js";
export { type ClientErrorCode, SteadylineError } from "./errors.js";
export type { EstimatesOptions, HistoryOptions, ListOptions, Time, TimeOptions } from "./http.js";
export type { ClientOptions } from "./options.js";
export type { PushOptions, Samples } from "./samples.js";
export type { IterableSubscription, IterateOptions, ListenOptions, Subscription } from "./subscription.js";
