import { test } from "vitest";
import { rmFilter } from "../../../src/dsp/median/rm-filter.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";

test.each([...referenceCases("rm-filter"), ...referenceCases("rm-missing")])(
  "equals the reference: $name",
  (c) => {
    const { level, slope } = rmFilter(c.y, c.options);
    expectClose(level, c.level);
    expectClose(slope, c.slope);
  },
);
