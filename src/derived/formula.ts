import { CONSTANTS, FUNCTIONS, isTrue, OPERATORS, ORDERING, PREFIXES, UNARY } from "./operations.js";

// Parses a formula, by precedence climbing, into closures over numbers. Names are looked up only in Maps and in the
// list of inputs, so a formula can reach no property, prototype or global.

export const MAX_FORMULA_LENGTH = 2000;
const MAX_DEPTH = 100;

/** What a formula may read of an input, in the order of its operands. */
export const FIELDS = ["level", "value", "slope"];

/** Its operands are the `FIELDS` of each input in turn. NaN is null. */
export type Formula = (operands: Float64Array) => number;

export class FormulaError extends Error {
  override readonly name = "FormulaError";
}

interface Token {
  /** Empty at the formula's end. */
  text: string;
  at: number;
}

const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z_]\w*|[=!]==|[<>=!]=|\*\*|&&|\|\||\?\?|\S/giu;
const NUMBER = /^\.?\d/;
const NAME = /^[a-z_]/i;
/** What other languages spell otherwise. */
const SPELLINGS = new Map(
  Object.entries({
    "^": "**",
    "=": "==",
    "===": "==",
    "!==": "!=",
    "&": "&&",
    "|": "||",
    and: "&&",
    or: "||",
  }),
);

class Parser {
  readonly #inputs: string[];
  readonly #tokens: Token[];
  #next = 0;
  #depth = 0;

  constructor(text: string, inputs: string[]) {
    this.#inputs = inputs;
    this.#tokens = Array.from(text.matchAll(TOKEN), (match) => ({ text: match[0], at: match.index }));
    this.#tokens.push({ text: "", at: text.length });
  }

  whole(): Formula {
    const formula = this.#choice();
    this.#expect("", "an operator");
    return formula;
  }

  #choice(): Formula {
    const test = this.#operation(0);
    if (!this.#accept("?")) return test;
    const yes = this.#nested(() => this.#choice());
    this.#expect(":", 'the ":" of "a ? b : c"');
    const no = this.#nested(() => this.#choice());
    return (operands) => (isTrue(test(operands)) ? yes(operands) : no(operands));
  }

  /** Operands joined by the operators that bind more tightly than `above`. */
  #operation(above: number): Formula {
    let formula = this.#nested(() => this.#operand());
    for (let before = 0; ; ) {
      const token = this.#tokens[this.#next];
      const { precedence = 0, apply } = OPERATORS.get(token.text) ?? {};
      if (!apply || precedence <= above) return formula;
      if (precedence === ORDERING && before === ORDERING)
        this.#refuse(token, 'comparisons cannot be chained: write "a < b && b < c"');
      before = precedence;
      this.#next++;
      const left = formula;
      // Powers group from the right.
      const right = this.#nested(() => this.#operation(Math.min(precedence, UNARY)));
      formula = (operands) => apply(left(operands), right(operands));
    }
  }

  #operand(): Formula {
    const token = this.#tokens[this.#next++];
    const prefix = PREFIXES.get(token.text);
    if (prefix) {
      const inner = this.#operation(UNARY);
      return (operands) => prefix(inner(operands));
    }
    if (token.text === "(") {
      const inner = this.#choice();
      this.#expect(")", `an operator, or a ")" for the "(" at character ${token.at + 1}`);
      return inner;
    }
    const constant = NUMBER.test(token.text) ? Number(token.text) : CONSTANTS.get(token.text);
    if (constant !== undefined) return () => constant;
    if (!NAME.test(token.text)) this.#refuse(token, 'expected a number, a name or "("');
    return this.#accept("(") ? this.#call(token) : this.#input(token);
  }

  #call(name: Token): Formula {
    const known = FUNCTIONS.get(name.text);
    if (!known) this.#refuse(name, `no such function: use one of ${[...FUNCTIONS.keys()].join(", ")}`);
    const parts: Formula[] = [];
    if (!this.#accept(")")) {
      do parts.push(this.#choice());
      while (this.#accept(","));
      this.#expect(")", `an operator, a "," or the ")" of ${name.text}`);
    }
    if (parts.length < known.least || parts.length > known.most)
      this.#refuse(name, `it is given ${parts.length} values: write ${name.text}${known.usage}`);
    const values = parts.map(() => Number.NaN);
    return (operands) => {
      for (let i = 0; i < parts.length; i++) values[i] = parts[i](operands);
      return known.apply(values);
    };
  }

  #input(name: Token): Formula {
    const input = this.#inputs.indexOf(name.text);
    if (input < 0)
      this.#refuse(name, `no such input: use one of ${this.#inputs.join(", ")}, or add it to inputs`);
    let field = 0;
    if (this.#accept(".")) {
      const token = this.#tokens[this.#next++];
      field = FIELDS.indexOf(token.text);
      if (field < 0) this.#refuse(token, `an input has only ${FIELDS.join(", ")}`);
    }
    const slot = FIELDS.length * input + field;
    return (operands) => operands[slot];
  }

  #nested(parse: () => Formula): Formula {
    if (++this.#depth > MAX_DEPTH)
      this.#refuse(
        this.#tokens[this.#next],
        "it is nested too deeply: derive a part of it in a rule of its own",
      );
    const formula = parse();
    this.#depth--;
    return formula;
  }

  #accept(text: string): boolean {
    const found = this.#tokens[this.#next].text === text;
    if (found) this.#next++;
    return found;
  }

  #expect(text: string, wanted: string): void {
    const token = this.#tokens[this.#next];
    const spelling = SPELLINGS.get(token.text.toLowerCase());
    if (!this.#accept(text)) this.#refuse(token, spelling ? `write ${spelling}` : `expected ${wanted}`);
  }

  #refuse({ text, at }: Token, cause: string): never {
    throw new FormulaError(
      `${text ? `${JSON.stringify(text)} at character ${at + 1}` : "at its end"}: ${cause}`,
    );
  }
}

/** A formula over the inputs with these names. Its result is finite or NaN. Throws `FormulaError`. */
export function parseFormula(text: string, inputs: string[]): Formula {
  if (text.length > MAX_FORMULA_LENGTH) {
    throw new FormulaError(
      `it has ${text.length} characters, and may have ${MAX_FORMULA_LENGTH}: derive a part of it in a rule of its own`,
    );
  }
  const formula = new Parser(text, inputs).whole();
  return (operands) => {
    const result = formula(operands);
    return Number.isFinite(result) ? result + 0 : Number.NaN;
  };
}
