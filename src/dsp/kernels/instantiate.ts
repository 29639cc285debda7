/** A constant that a kernel exports. */
export interface Constant {
  readonly value: number;
}

/** Compiles a kernel from the text that the build embeds. It is small enough to do so synchronously. */
export function instantiate<Exports>(base64: string): Exports & { memory: WebAssembly.Memory } {
  const binary = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new WebAssembly.Instance(new WebAssembly.Module(binary)).exports as Exports & {
    memory: WebAssembly.Memory;
  };
}
