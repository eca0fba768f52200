// Prints the median nanoseconds that Turnkey's npm packages take to "stamp" or to "open".
import { ApiKeyStamper } from "@turnkey/api-key-stamper";
import { decryptCredentialBundle } from "@turnkey/crypto";
import { makeCase } from "./cases.mjs";

const c = await makeCase(0, "ordinary");
const stamper = new ApiKeyStamper({ apiPublicKey: c.compressed, apiPrivateKey: c.privateKey });
const payload = "x".repeat(300);
const run = { stamp: () => stamper.stamp(payload), open: () => decryptCredentialBundle(c.sealed, c.privateKey) }[process.argv[2]];

const times = [];
for (let i = 0; i < 600; i++) {
  const start = process.hrtime.bigint();
  await run();
  times.push(Number(process.hrtime.bigint() - start));
}
const warm = times.slice(300).sort((a, b) => a - b);
console.log(warm[warm.length / 2]);
