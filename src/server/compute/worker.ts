import { constants, getPriority, setPriority } from "node:os";
import { parentPort } from "node:worker_threads";
import type { Limits } from "../../protocol/limits.js";
import { answer, type Question } from "./answer.js";

// Only on Linux is a priority the thread's own. Elsewhere this would slow the whole server.
if (process.platform === "linux") {
  try {
    setPriority(Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL));
  } catch {
    // A sandbox may forbid it, and then the thread runs as any other.
  }
}

parentPort?.on("message", ({ question, limits }: { question: Question; limits: Limits }) => {
  const result = answer(question, limits);
  parentPort?.postMessage(result, "json" in result ? [result.json.buffer] : []);
});
parentPort?.postMessage("ready");
