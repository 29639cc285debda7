const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** Words that no device uses for a state, so they mean "no reading" wherever they stand. */
const MISSING = new Set(["", "-", "--", "---", "unavailable", "unknown", "nan", "-nan", "na", "n/a", "null"]);

/** Words that mean "no reading" where a number is expected, but may be a state (`"effect":"none"`). */
const MISSING_NUMBER = new Set([
  ...["none", "nil", "missing", "undefined", "nd", "n.d.", "n.a.", "<na>", "nat", "\\n", "?", ".", "–", "—"],
  ...["inf", "-inf", "+inf", "infinity", "-infinity", "+infinity", "ovf"],
  ...["#n/a", "#na", "#nv", "#value!", "#div/0!", "#num!", "#null!", "#ref!", "#name?"],
]);

/**
 * A decimal number, null for a missing sample, or undefined for other text. Unlike `Number`, it takes
 * neither "" for 0 nor "0x1F" for 31.
 */
export function parseValue(text: string): number | null | undefined {
  const trimmed = text.trim();
  if (DECIMAL.test(trimmed)) return finiteOrNull(Number(trimmed));
  if (trimmed.startsWith("−") && DECIMAL.test(`-${trimmed.slice(1)}`))
    return parseValue(`-${trimmed.slice(1)}`);
  return MISSING.has(trimmed.toLowerCase()) ? null : undefined;
}

/** As `parseValue`, for a place that is known to hold a number, where more words mean missing. */
export function parseExpectedValue(text: string): number | null | undefined {
  const value = parseValue(text);
  return value === undefined && MISSING_NUMBER.has(text.trim().toLowerCase()) ? null : value;
}

export function finiteOrNull(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}
