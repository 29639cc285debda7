import { benchReads } from "./reads.js";
import { benchSummarySize } from "./summary-size.js";
import { benchSummaryThroughput } from "./summary-throughput.js";

export async function benchHistory(): Promise<void> {
  await benchReads();
  await benchSummarySize();
  await benchSummaryThroughput();
}
