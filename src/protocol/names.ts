import { z } from "zod";

const NAME = /^[A-Za-z0-9][A-Za-z0-9._:-]{0,127}$/;
const PATTERN = /^[A-Za-z0-9*][A-Za-z0-9._:*-]{0,127}$/;
const NAME_RULE = "expected 1 to 128 letters, digits or . _ : -, starting with a letter or digit";

export const sessionName = z.string().regex(NAME, NAME_RULE);
export const sessionPattern = z.string().regex(PATTERN, `${NAME_RULE}; * matches any run of characters`);

export const isSessionName = (text: string): boolean => NAME.test(text);
