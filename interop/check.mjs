// Checks stamps and sealed keys in both directions against Turnkey's packages.
// With --write-vectors FILE, it also writes the cases that `go test` replays.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { decryptCredentialBundle, verifyStampSignature } from "@turnkey/crypto";
import { SHAPES, decodeStamp, isHighS, makeCase } from "./cases.mjs";
import { makeVectors } from "./vectors.mjs";

const COUNT = 1000;
const EACH_SHAPE = 5;

const { values: flags } = parseArgs({ options: { "write-vectors": { type: "string" } } });

const cases = [];
for (let n = 0; n < COUNT; n++) {
  cases.push(await makeCase(n, SHAPES[Math.floor(n / EACH_SHAPE)] ?? "ordinary"));
}
const answers = JSON.parse(
  execFileSync("go", ["run", "./peer"], {
    cwd: new URL(".", import.meta.url),
    input: JSON.stringify(cases),
    maxBuffer: 64 << 20,
    stdio: ["pipe", "pipe", "inherit"],
  }),
);
assert.equal(answers.length, COUNT);

for (const [n, theirs] of cases.entries()) {
  const ours = answers[n];
  try {
    assert.equal(ours.compressed, theirs.compressed);
    assert.equal(ours.uncompressed, theirs.uncompressed);
    assert.equal(ours.signedBy, theirs.compressed);
    assert.equal(ours.opened, theirs.sessionKey);

    const stamp = decodeStamp(ours.stamp);
    assert.deepEqual({ ...stamp, signature: "" }, { ...decodeStamp(theirs.stamp), signature: "" });
    assert.match(ours.stamp, /^[\w-]+$/);
    assert.equal(isHighS(ours.stamp), false);
    assert.equal(await verifyStampSignature(stamp.publicKey, stamp.signature, theirs.payload), true);
    assert.equal(await verifyStampSignature(stamp.publicKey, stamp.signature, theirs.payload + " "), false);
    assert.equal(decryptCredentialBundle(ours.sealed, theirs.privateKey), theirs.sessionKey);
  } catch (error) {
    console.error({ n, theirs, ours });
    throw error;
  }
}

const highS = cases.filter((c) => isHighS(c.stamp)).length;
assert.ok(highS > 0);
console.log(`stamps: they verified ${COUNT} of ours; we verified ${COUNT} of theirs, ${highS} with a high S`);
console.log(`sealed keys: they opened ${COUNT} of ours; we opened ${COUNT} of theirs`);

if (flags["write-vectors"]) {
  writeFileSync(flags["write-vectors"], JSON.stringify(makeVectors(cases), null, 2) + "\n");
}
