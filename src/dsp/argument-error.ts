/** A bad argument. The message starts with the argument's name or path, then gives the rule it breaks. */
export class ArgumentError extends RangeError {
  override readonly name = "ArgumentError";
}
