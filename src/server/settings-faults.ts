import { StartupError } from "../protocol/startup-error.js";

/** All that was found wrong with the settings at one step of reading them. The message is the first. */
export class SettingsFaults extends StartupError {
  constructor(readonly faults: string[]) {
    super(faults[0]);
  }
}

/** The faults that an error names. Any but a StartupError is thrown again. */
export function faultsIn(error: unknown): string[] {
  if (error instanceof SettingsFaults) return error.faults;
  if (error instanceof StartupError) return [error.message];
  throw error;
}

/** The faults for which `check` throws; none if it does not. */
export function faultsFrom(check: () => void): string[] {
  try {
    check();
    return [];
  } catch (error) {
    return faultsIn(error);
  }
}
