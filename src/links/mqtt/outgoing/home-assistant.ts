// Home Assistant's MQTT discovery: a retained message describes each entity, and an empty one removes it.

import type { Definition } from "../../../protocol/definition.js";
import { channelOf, deviceOf } from "../../../protocol/name-parts.js";
import type { PublishSettings } from "../settings.js";
import { sensorsOf } from "./sensor-kinds.js";
import { alertTopic, availabilityTopic, estimateTopic } from "./topics.js";

const PREFIX = "homeassistant";

/** An id may hold only letters, digits, _ and -. This keeps different names apart, and never gives two _ in a row. */
const escaped = (name: string) =>
  name.replace(/[^A-Za-z0-9-]/g, (mark) => `_${mark.charCodeAt(0).toString(16)}`);

/** Matches every discovery message of this deployment. */
export const discoveryFilter = (source: string): string => `${PREFIX}/+/${source}/+/config`;

/** The session that a topic under `discoveryFilter` describes. */
export const sessionOfDiscovery = (topic: string): string =>
  topic
    .split("/")[3]
    .split("__")[0]
    .replace(/_([\da-f]{2})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));

/** The discovery messages of one session, by topic: its level, its slope, and each of its alerts. */
export function discoveryMessages(
  settings: PublishSettings,
  source: string,
  session: string,
  definition: Definition,
): Map<string, string> {
  const device = deviceOf(session);
  const name = definition.label?.trim() || channelOf(session) || "Level";
  const messages = new Map<string, string>();
  const server = availabilityTopic(settings, source);
  // A level is old once any alert on silence is raised. The alerts themselves stay available.
  const silences = (definition.alerts ?? [])
    .filter(({ quietMs }) => quietMs !== undefined)
    .map(({ name }) => ({
      topic: alertTopic(settings, session, name),
      value_template: "{{ 'offline' if value_json.state == 'raised' else 'online' }}",
    }));
  const add = (component: string, entity: string, fields: object) => {
    const id = `${escaped(session)}__${entity}`;
    const config = {
      ...fields,
      unique_id: `${source}_${id}`,
      ...(component === "sensor" && silences.length > 0
        ? { availability: [{ topic: server }, ...silences], availability_mode: "all" }
        : { availability_topic: server }),
      device: { identifiers: [`${source}_${device}`], name: device },
      origin: { name: "Steadyline" },
    };
    messages.set(`${PREFIX}/${component}/${source}/${id}/config`, JSON.stringify(config));
  };
  const sensors = sensorsOf(session, definition);
  const addSensor = (field: "level" | "slope", name: string) =>
    add("sensor", field, {
      name,
      state_topic: estimateTopic(settings, session),
      // A null is rendered as None, which makes the state unknown.
      value_template: `{{ value_json.${field} }}`,
      ...sensors[field],
    });

  addSensor("level", name);
  addSensor("slope", `${name} slope`);
  for (const alert of definition.alerts ?? []) {
    add("binary_sensor", `alert-${escaped(alert.name)}`, {
      name: `${name} ${alert.name}`,
      state_topic: alertTopic(settings, session, alert.name),
      value_template: "{{ value_json.state }}",
      payload_on: "raised",
      payload_off: "cleared",
      device_class: "problem",
    });
  }
  return messages;
}
