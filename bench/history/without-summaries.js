import { UnsummarisedSamples } from "../../dist/history/summariser.js";

// Loaded into the built server by --import, so that its sessions summarise nothing.

if (!UnsummarisedSamples.prototype.add) throw new Error("summaries can no longer be switched off this way");
UnsummarisedSamples.prototype.add = () => {};
