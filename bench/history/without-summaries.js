import { RecentSamples } from "../../dist/history/summariser.js";

// Loaded into the built server by --import, so that its sessions summarise nothing.

if (!RecentSamples.prototype.add) throw new Error("summaries can no longer be switched off this way");
RecentSamples.prototype.add = () => {};
