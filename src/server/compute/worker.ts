import { constants, getPriority, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { answer, type Question } from "./answer.js";

// Only on Linux is a priority the thread's own. Elsewhere this would slow the whole server.
if (process.platform === "linux") {
  try {
    setPriority(Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL));
  } catch {
    // A sandbox may forbid it, and then the thread runs as any other.
  }
}

parentPort?.on("message", (question: Question) => {
  const result = answer(question, workerData);
  parentPort?.postMessage(result, "json" in result ? [result.json.buffer] : []);
});
parentPort?.postMessage("ready");
