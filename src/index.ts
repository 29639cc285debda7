export { createServer, type Server } from "./server/server.js";
export { type ServerSettings, StartupError } from "./server/settings.js";
