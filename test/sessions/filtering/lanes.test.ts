import { expect, test } from "vitest";
import { buildFilter, laneFor } from "../../../src/sessions/filtering/session-filter.js";

const lane = (filter, samples) => laneFor(buildFilter({ filter }), samples);

test("a costly filter gets time slices, however little memory it holds", () => {
  const [cheap, costly] = ["median", "lqd"].map((type) => ({ type, width: 101 }));
  expect(lane(cheap, 1)).toBeUndefined();
  expect(lane(costly, 1)).toBe("long");
  expect(lane([cheap, costly], 1)).toBe("long");
  expect(lane({ type: "lms", width: 11 }, 1)).toBeUndefined();
});
