import { type Command, InvalidArgumentError, Option } from "commander";

/** An option that its `STEADYLINE_*` variable can also set. */
export function flag(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`STEADYLINE_${option.name().toUpperCase().replaceAll("-", "_")}`);
}

/** An option that may be given more than once. */
export function listFlag(flags: string, description: string, separator?: string): Option {
  return flag(flags, description).argParser((text, earlier: string[] = []) => [
    ...earlier,
    ...(separator === undefined ? [text] : text.split(separator)),
  ]);
}

/** Commander turns a switch on whenever its variable is set, even to 0. This hook turns it off again. */
export function heedFalseVariables(command: Command): void {
  for (const option of command.options) {
    const key = option.attributeName();
    if (!option.isBoolean() || command.getOptionValueSource(key) !== "env") continue;
    if (/^(?:|0|false|no|off)$/i.test(process.env[option.envVar ?? ""] ?? ""))
      command.setOptionValue(key, false);
  }
}

export function oneOf<Value>(values: Record<string, Value>, shown: string): (text: string) => Value {
  return (text) => {
    if (!Object.hasOwn(values, text.toLowerCase())) throw new InvalidArgumentError(`Use ${shown}.`);
    return values[text.toLowerCase()];
  };
}

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (!/^\d{1,15}$/.test(text) || Number(text) < least)
      throw new InvalidArgumentError(`Use a whole number from ${least}.`);
    return Number(text);
  };
}

export function positive(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Use a number above 0.");
}
