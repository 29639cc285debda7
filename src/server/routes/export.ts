import { Readable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { Refusal } from "../../protocol/errors.js";
import { storeFrames } from "../../store/transfer/export.js";
import { encodeFrames } from "../../store/transfer/export-file.js";
import type { Service } from "../service.js";
import { type App, callerOf } from "./conventions.js";

const MAX_EXPORTS = 2;
/** Few, since the embedded store's commits share four threads with these reads. */
const SESSIONS_AT_ONCE = 2;
/** An export whose client has read nothing for this long is ended when another needs its place. */
const STALLED_MS = 5000;

interface RunningExport {
  body: Readable;
  /** How long it has been waiting for its client, as opposed to the store. */
  stalledMs(): number;
}

function startExport(chunks: AsyncIterable<Buffer>): RunningExport {
  let waitingSince: number | undefined = performance.now();
  async function* paced(): AsyncGenerator<Buffer> {
    waitingSince = undefined;
    for await (const chunk of chunks) {
      // A store in memory and a fast client never make an export wait, so it gives way after each chunk.
      await nextTurn();
      waitingSince = performance.now();
      yield chunk;
      waitingSince = undefined;
    }
    waitingSince = performance.now();
  }
  return {
    body: Readable.from(paced(), { objectMode: false }),
    stalledMs: () => (waitingSince === undefined ? 0 : performance.now() - waitingSince),
  };
}

export function exportRoutes(app: App, { engine: { store }, log }: Service): void {
  const underWay = new Set<RunningExport>();

  function makeRoom(): void {
    if (underWay.size < MAX_EXPORTS) return;
    const [slowest] = [...underWay].sort((a, b) => b.stalledMs() - a.stalledMs());
    if (slowest.stalledMs() < STALLED_MS) {
      throw new Refusal(
        "unavailable",
        `${MAX_EXPORTS} exports are already under way: try again when one has ended`,
      );
    }
    log.warn("an export whose client had stopped reading was ended, to make room for another");
    underWay.delete(slowest);
    slowest.body.destroy();
  }

  app.get(
    "/v1/export",
    {
      exposeHeadRoute: false,
      schema: {
        tags: ["Operations"],
        summary: "Stream a backup of every session that the token covers",
        description: `Needs admin. The body is the file that \`steadyline import\` reads. A node serves ${MAX_EXPORTS} at a time. One whose client has read nothing for ${STALLED_MS / 1000} s is ended when another needs its place.`,
        produces: ["application/octet-stream"],
        querystring: z.strictObject({}),
      },
    },
    async (request, reply) => {
      const { grant } = callerOf(request);
      grant.require("admin");
      makeRoom();
      const running = startExport(encodeFrames(storeFrames(store, grant.covers, SESSIONS_AT_ONCE)));
      const { body } = running;
      underWay.add(running);
      body.once("close", () => underWay.delete(running));
      // A pipelined request's reply never starts if the connection ends before its turn.
      const { socket } = request.raw;
      const end = () => body.destroy();
      socket.once?.("close", end);
      body.once("close", () => socket.off?.("close", end));
      return reply
        .type("application/octet-stream")
        .header("content-disposition", 'attachment; filename="backup.steadyline"')
        .send(body);
    },
  );
}
