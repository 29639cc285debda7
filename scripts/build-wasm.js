// Compiles src/dsp/assembly into a module that holds the WebAssembly as text, so that nothing is loaded at run time.
import { renameSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

const folder = fileURLToPath(new URL("../src/dsp/", import.meta.url));
const target = `${folder}kernels/binaries.generated.ts`;

async function compile(entry) {
  let binary;
  const flags = [
    [entry, "--baseDir", folder, "--outFile", "kernel.wasm"],
    ["-O3", "--enable", "simd", "--runtime", "stub", "--use", "abort=", "--noAssert"],
    // Arrays stand at fixed addresses, and have no length to check an index against.
    ["--uncheckedBehavior", "always"],
    // This warning is about v128 passed to the host, which never happens.
    ["--disableWarning", "112"],
    // Keeps function names, for profiles and stack traces.
    ["--debug"],
  ];
  const { error } = await asc.main(flags.flat(), {
    stderr: process.stderr,
    writeFile(_name, contents) {
      binary = contents;
    },
  });
  if (error) throw error;
  return Buffer.from(binary).toString("base64");
}

const text = `// Generated from src/dsp/assembly by scripts/build-wasm.js.
export const medianBase64: string = "${await compile("assembly/median/index.ts")}";
export const linearBase64: string = "${await compile("assembly/linear.ts")}";
export const regressionBase64: string = "${await compile("assembly/regression/index.ts")}";
`;
// Renamed into place, so that a running test or bundler never reads half a file.
writeFileSync(`${target}.${process.pid}`, text);
renameSync(`${target}.${process.pid}`, target);
