import { channelName } from "../../../inputs/channel-name.js";
import { MAX_NAME_LENGTH } from "../../../inputs/payloads/collector.js";
import { isNumbered, mappingOf, PLACEHOLDER, type Source } from "../../../inputs/payloads/mapping.js";
import { capture, isWildcardLevel } from "../filters.js";
import type { MqttSettings } from "../settings.js";

/** Commands, availability, logs and discovery, as Tasmota, Zigbee2MQTT, ESPHome and Home Assistant name them. */
const STATUS_LEVEL =
  /^(set|get|cmnd|command|availability|config|debug|discover|discovery|LWT|STATE|RESULT|UPTIME|INFO\d|STATUS\d*)$/;
/** What follows `bridge` in Zigbee2MQTT's own topics. A bridge with strain gauges is left alone. */
const BRIDGE_LEVEL =
  /^(state|info|health|devices|groups|definitions|extensions|converters|event|log|logging|request|response)$/;

const ON_STATUS_TOPIC = "is on a status or command topic: to read it, spell that level out in mqtt.topics";

function nameOf(levels: string[]): string {
  let name = "";
  for (const level of levels) {
    // A topic may have 65,535 characters, and the name is refused as it is.
    if (name.length > MAX_NAME_LENGTH) break;
    if (level !== "") name += (name && ".") + channelName(level);
  }
  return name;
}

/** A level that the filter spells out is wanted, whatever its name. */
function isStatus(filter: string[], topic: string[]): boolean {
  const isCaught = (i: number) => i >= filter.length || isWildcardLevel(filter[i]);
  const marks = (level: string, i: number) =>
    STATUS_LEVEL.test(level) || (level === "bridge" && BRIDGE_LEVEL.test(topic[i + 1] ?? ""));
  return topic.some((level, i) => isCaught(i) && marks(level, i));
}

/**
 * Gives a topic's device and mapping by the first entry that takes it, or undefined for a topic that is not read.
 * `onUnread` hears why it is not.
 */
export function topicRouter(
  { topics, ignore }: Pick<MqttSettings, "topics" | "ignore">,
  onUnread?: (topic: string, reason: string) => void,
) {
  const routes = topics.map((route) => ({
    device: route.device,
    mapping: mappingOf(route),
    filter: route.topic.split("/"),
  }));
  const ignored = ignore.map((filter) => filter.split("/"));
  return (topic: string): Source | undefined => {
    const levels = topic.split("/");
    if (ignored.some((filter) => capture(filter, levels))) {
      onUnread?.(topic, "is on a topic in mqtt.ignore");
      return undefined;
    }
    let isSkipped = false;
    for (const { filter, device, mapping } of routes) {
      const captures = capture(filter, levels);
      if (!captures) continue;
      isSkipped = isStatus(filter, levels);
      if (isSkipped) continue;
      const fill = (whole: string, inside: string) =>
        isNumbered(inside) ? nameOf(captures[Number(inside) - 1]) : whole;
      return { device: device?.replace(PLACEHOLDER, fill) ?? nameOf(levels), mapping };
    }
    onUnread?.(topic, isSkipped ? ON_STATUS_TOPIC : "is on a topic that is not in mqtt.topics");
    return undefined;
  };
}
