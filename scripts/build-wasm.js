// Compiles src/dsp/assembly into a module that holds the WebAssembly as text, so that nothing is loaded at run time.
import { renameSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

const folder = fileURLToPath(new URL("../src/dsp/", import.meta.url));
const target = `${folder}median/kernel-binary.generated.ts`;

let binary;
const { error } = await asc.main(
  [
    ["assembly/index.ts", "--baseDir", folder, "--outFile", "kernel.wasm"],
    ["-O3", "--enable", "simd", "--runtime", "stub", "--use", "abort=", "--noAssert"],
    // This warning is about v128 passed to the host, which never happens.
    ["--disableWarning", "112"],
    // Keeps function names, for profiles and stack traces.
    ["--debug"],
  ].flat(),
  {
    stderr: process.stderr,
    writeFile(_name, contents) {
      binary = contents;
    },
  },
);
if (error) throw error;

const text = `// Generated from src/dsp/assembly by scripts/build-wasm.js.
export const kernelBase64: string = "${Buffer.from(binary).toString("base64")}";
`;
// Renamed into place, so that a running test or bundler never reads half a file.
writeFileSync(`${target}.${process.pid}`, text);
renameSync(`${target}.${process.pid}`, target);
