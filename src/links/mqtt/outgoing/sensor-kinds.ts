// What Home Assistant is told of a session's numbers. It refuses a sensor whose unit does not fit its classes.

import { slopeIsPerSecond } from "../../../dsp/stream/spec.js";
import type { Definition } from "../../../protocol/definition.js";
import { channelOf } from "../../../protocol/name-parts.js";

/**
 * Device classes, with the units that mean them, and what the name must hold where a unit has several meanings.
 * Energy and volume are absent, as their classes are for totals. So is mmHg, or a blood pressure could be shown in inHg.
 */
const DEVICE_CLASSES: [deviceClass: string, units: string[], name?: RegExp][] = [
  ["temperature", ["°C", "°F"]],
  ["pressure", ["Pa", "hPa", "kPa", "bar", "mbar", "psi", "inHg"]],
  ["power", ["W", "kW"]],
  ["voltage", ["V", "mV"]],
  ["current", ["A", "mA"]],
  ["frequency", ["Hz", "kHz", "MHz"]],
  ["illuminance", ["lx"]],
  ["irradiance", ["W/m²"]],
  ["signal_strength", ["dBm"]],
  ["wind_speed", ["m/s", "km/h", "mph", "kn"], /wind/i],
  ["wind_direction", ["°"], /wind/i],
  ["humidity", ["%"], /humid/i],
  ["moisture", ["%"], /moist/i],
  ["battery", ["%"], /batt/i],
  ["carbon_dioxide", ["ppm"], /co2/i],
];

/** A counter's definition may name the unit of its total, or already that of its rate. */
const PER_SECOND = /\/s$|^(?:k?W|Hz)$/;
const DECIMALS = 2;
/** A meter's rise in one second is small: 100 W is 0.000028 kWh/s. */
const RATE_DECIMALS = 6;

interface Sensor {
  unit_of_measurement: string | undefined;
  state_class: "measurement" | "measurement_angle" | undefined;
  device_class?: string;
  suggested_display_precision: number;
}

function levelUnitOf({ unit, counter, wrap }: Definition): string | undefined {
  if (wrap === 360) return "°";
  return counter && !PER_SECOND.test(unit ?? "") ? `${unit || "1"}/s` : unit || undefined;
}

/** Only degrees get a circular mean there. Other angles have no statistics, which is better than a wrong mean. */
function stateClassOf({ wrap }: Definition): Sensor["state_class"] {
  if (wrap === undefined) return "measurement";
  return wrap === 360 ? "measurement_angle" : undefined;
}

export function sensorsOf(session: string, definition: Definition): Record<"level" | "slope", Sensor> {
  const unit = levelUnitOf(definition);
  const stateClass = stateClassOf(definition);
  const words = `${channelOf(session)} ${definition.label ?? ""}`;
  const [deviceClass] =
    DEVICE_CLASSES.find(([, units, name]) => units.includes(unit ?? "") && (name?.test(words) ?? true)) ?? [];
  const fits = (deviceClass === "wind_direction") === (stateClass === "measurement_angle");
  const decimals = definition.counter ? RATE_DECIMALS : DECIMALS;
  return {
    level: {
      unit_of_measurement: unit,
      state_class: stateClass,
      device_class: fits ? deviceClass : undefined,
      suggested_display_precision: decimals,
    },
    slope: {
      unit_of_measurement: `${unit ?? "1"}/${slopeIsPerSecond(definition.filter) ? "s" : "sample"}`,
      state_class: "measurement",
      suggested_display_precision: decimals + 2,
    },
  };
}
