// usage: node wasm_check.mjs wasm_check.wasm
// Runs the module's `main`. A failed check prints its message and traps, which fails the process.
import { readFileSync } from "node:fs";

const host = {
  print_utf8(start, len) {
    const bytes = new Uint8Array(instance.exports.memory.buffer, start, len);
    console.log(new TextDecoder().decode(bytes));
  },
};
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host });
process.exitCode = instance.exports.main(0, 0);
