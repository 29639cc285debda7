import { expect, test } from "vitest";
import { discoveryMessages } from "../../../src/links/mqtt/outgoing/home-assistant.js";
import { definition } from "../../../src/protocol/definition.js";

function announced(session: string, options: object) {
  const parsed = definition.parse({ filter: { type: "rm", width: 5, axis: "time" }, ...options });
  const messages = discoveryMessages({ topic: "s/{session}" }, "node", session, parsed);
  return [...messages.values()].map((text) => JSON.parse(text));
}

test.each([
  ["shed.t", { unit: "°C" }, ["°C", "measurement", "temperature"]],
  ["shed.Humidity", { unit: "%" }, ["%", "measurement", "humidity"]],
  ["battery-room.spo2", { unit: "%" }, ["%", "measurement", undefined]],
  ["bed.art", { unit: "mmHg" }, ["mmHg", "measurement", undefined]],
  ["meter.total", { unit: "kWh" }, ["kWh", "measurement", undefined]],
  ["meter.total", { unit: "kWh", counter: true }, ["kWh/s", "measurement", undefined]],
  ["gauge.rain", { unit: "mm/s", counter: true }, ["mm/s", "measurement", undefined]],
  ["door.visits", { counter: true }, ["1/s", "measurement", undefined]],
  ["mast.wind_dir", { unit: "deg", wrap: 360 }, ["°", "measurement_angle", "wind_direction"]],
  ["mast.wind_dir", { unit: "°" }, ["°", "measurement", undefined]],
  ["boat.heading", { wrap: 360 }, ["°", "measurement_angle", undefined]],
  ["boat.heading", { unit: "rad", wrap: 2 * Math.PI }, ["rad", undefined, undefined]],
])("Home Assistant is told the unit and classes of %s with %j", (session, options, expected) => {
  const [level, slope] = announced(session, options);
  expect([level.unit_of_measurement, level.state_class, level.device_class]).toEqual(expected);
  expect([slope.unit_of_measurement, slope.state_class, slope.device_class]).toEqual([
    `${expected[0]}/s`,
    "measurement",
    undefined,
  ]);
});

test("a slope and a counter's rate are shown with more decimals than a level", () => {
  const decimals = (options) => announced("a.b", options).map((sensor) => sensor.suggested_display_precision);
  expect([decimals({}), decimals({ counter: true })]).toEqual([
    [2, 4],
    [6, 8],
  ]);
});
