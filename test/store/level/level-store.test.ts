import { pino } from "pino";
import { LevelStore } from "../../../src/store/level/level-store.js";
import { scratchFolder } from "../../support/server.js";
import { storeContract } from "../contract.js";

storeContract(() => LevelStore.open(scratchFolder(), pino({ level: "silent" })));
