import { defineConfig } from "vitest/config";
import whole from "./vitest.config.js";

/** The tests that need no outside program, no fresh build and no long scenario. */
export default defineConfig({
  test: {
    ...whole.test,
    // Loading the modules again for each file would take a third of the time.
    isolate: false,
    exclude: ["test/dsp/{docs,bundle}.test.ts"],
    include: [
      "test/{docs,dsp,protocol,sessions,subscriptions,inputs}/**/*.test.ts",
      "test/store/{memory-store,level/level-store,transfer/transfer}.test.ts",
      "test/derived/{formula,join,rules,sessions}.test.ts",
      "test/server/socket.test.ts",
      "test/client/open.test.ts",
      "test/guarantees/format.test.ts",
    ],
  },
});
