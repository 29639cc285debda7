import type { PublishSettings } from "../settings.js";

// Where things are published. Everything but Home Assistant's discovery is under `mqtt.publish.topic`.

export const estimateTopic = ({ topic }: PublishSettings, session: string): string =>
  topic.replaceAll("{session}", session);

const rootOf = ({ topic }: PublishSettings) => (topic.includes("{session}") ? topic : `${topic}/{session}`);

export const alertTopic = (settings: PublishSettings, session: string, alert: string): string =>
  `${rootOf(settings).replaceAll("{session}", session)}/alerts/${alert}`;

/** Matches the topic of every alert. */
export const alertFilter = (settings: PublishSettings): string =>
  `${rootOf(settings).replace(/[^/]*\{session\}[^/]*/g, "+")}/alerts/+`;

export const availabilityTopic = (settings: PublishSettings, source: string): string =>
  `${rootOf(settings).replaceAll("{session}", source)}/availability`;
