// Picks a few cases for signer's tests, and adds sealed keys that Turnkey refuses.
import assert from "node:assert/strict";
import { decryptCredentialBundle } from "@turnkey/crypto";
import bs58check from "bs58check";
import { SHAPES, isHighS, unhex } from "./cases.mjs";

export function makeVectors(cases) {
  const picked = SHAPES.map((shape, i) => cases.filter((c) => c.shape === shape)[i % 5]);
  picked.push({ ...cases.findLast((c) => isHighS(c.stamp)), shape: "high S" });

  const [{ privateKey, sealed }, other] = picked;
  const bundle = Buffer.from(bs58check.decode(sealed));
  const offCurve = unhex("02" + "00".repeat(31) + "01"); // No point has x = 1.
  const refused = Object.entries({
    "bad checksum": sealed.slice(0, -1) + (sealed.endsWith("2") ? "3" : "2"),
    "wrong length": bs58check.encode(bundle.subarray(0, -1)),
    "not a point on the P-256 curve": bs58check.encode(Buffer.concat([offCurve, bundle.subarray(33)])),
    "wrong recipient": other.sealed,
    "not base58": "0" + sealed.slice(1),
  }).map(([failure, sealed]) => {
    assert.throws(() => decryptCredentialBundle(sealed, privateKey));
    return { failure, privateKey, sealed };
  });

  return {
    note: "Written by `make vectors` with Turnkey's npm packages. The keys are random and guard nothing.",
    valid: picked.map(({ zeroEncapsulated, ...vector }) => vector),
    refused,
  };
}
