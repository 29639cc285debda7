import { h, setText } from "./dom.js";

let made = 0;

const controlOf = (row: HTMLElement) => row.lastElementChild as HTMLInputElement;

/** Says what is wrong with a form: beside the field at fault, and by the form's own labels. */
export class FormProblem {
  readonly #text = h("p", { class: "problem", role: "alert", id: `problem-${++made}` });
  /** Holds a problem that is no one field's. */
  readonly element = h("div", { class: "contents" }, this.#text);
  #faulty: HTMLElement | undefined;

  /** A check's message starts with the API's name for a field. `rows` has the form's `field` for each such name. */
  show(message: string, rows: Record<string, HTMLElement | undefined> = {}): void {
    const rowOf = (name: string) => (Object.hasOwn(rows, name) ? rows[name] : undefined);
    const labelOf = (row: HTMLElement) => `“${row.firstElementChild?.textContent}”`;
    const [, name = "", rest = ""] = /^(\w+)((?::| is ).*)$/s.exec(message) ?? [];
    const row = rowOf(name);
    this.#faulty?.removeAttribute("aria-invalid");
    this.#faulty?.removeAttribute("aria-describedby");
    this.#faulty = row && controlOf(row);
    if (!row) {
      if (this.#text.parentElement !== this.element) this.element.append(this.#text);
      setText(this.#text, message);
      return;
    }
    controlOf(row).setAttribute("aria-invalid", "true");
    controlOf(row).setAttribute("aria-describedby", this.#text.id);
    // The value is given as it was typed, since the API may have it in another unit.
    const words = rest
      .replace(/^ is .*?, but/, ` is ${controlOf(row).value || "empty"}, but`)
      .replace(/\b[a-z]+[A-Z]\w*/g, (other) => {
        const named = rowOf(other);
        return named ? labelOf(named) : other;
      });
    if (row.nextElementSibling !== this.#text) row.after(this.#text);
    setText(this.#text, labelOf(row) + words);
  }
}
