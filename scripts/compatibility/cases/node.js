// Compiled code, workers, the thread pool, a child process, and a WebAssembly trap through SIGSEGV.
const { execSync } = require("child_process");
const { createHash } = require("crypto");
const { once } = require("events");
const { promisify } = require("util");
const { Worker } = require("worker_threads");
const zlib = require("zlib");

async function main() {
  const text = JSON.stringify(Array.from({ length: 100000 }, (_, id) => ({ id, name: `n${id % 977}` })));
  const packed = await promisify(zlib.gzip)(text);
  console.log(createHash("sha256").update(zlib.gunzipSync(packed)).digest("hex"));
  const worker = new Worker("require('worker_threads').parentPort.postMessage(6 * 7)", { eval: true });
  console.log(await once(worker, "message"));
  console.log(execSync("echo child").toString().trim(), new Intl.NumberFormat("de").format(1234567.5));

  // (module (memory 1) (func (export "f") (param i32) (result i32) (i32.load (local.get 0))))
  const code = "0061736d0100000001060160017f017f030201000503010001070501016600000a0901070020002802000b";
  const { instance } = await WebAssembly.instantiate(Buffer.from(code, "hex"));
  try {
    instance.exports.f(1 << 20);
  } catch (error) {
    console.log(error.message);
  }
}
main();
