export type { ReloadReport } from "./protocol/reload.js";
export { StartupError } from "./protocol/startup-error.js";
export { createServer, type Server, type ServerOptions } from "./server/server.js";
export type { ServerSettings } from "./server/settings.js";
