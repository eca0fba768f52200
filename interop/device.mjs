// A user's device: its keys are WebCrypto keys that cannot be exported. It refreshes
// through the relay example, which refresh/interop_test.go serves at the URL given.
import assert from "node:assert/strict";
import { compressRawPublicKey } from "@turnkey/crypto";
import { hex } from "./cases.mjs";

const ROUNDS = 500;
const backend = process.argv[2];

async function newKey() {
  const { privateKey, publicKey } = await crypto.subtle.generateKey({ name: "ECDSA", namedCurve: "P-256" }, false, ["sign"]);
  await assert.rejects(crypto.subtle.exportKey("pkcs8", privateKey));
  const point = new Uint8Array(await crypto.subtle.exportKey("raw", publicKey));
  return { privateKey, publicKey: hex(compressRawPublicKey(point)) };
}

// Not Turnkey's toDerSignature, which keeps leading zeros and so is not DER once in 256 times.
function toDER(raw) {
  const element = (tag, digits) => tag + hex([digits.length / 2]) + digits;
  const integer = (digits) => element("02", digits.replace(/^(00)+/, "").replace(/^[89a-f]/, "00$&"));
  return element("30", integer(hex(raw).slice(0, 64)) + integer(hex(raw).slice(64)));
}

async function stamp(key, payload) {
  const raw = await crypto.subtle.sign({ name: "ECDSA", hash: "SHA-256" }, key.privateKey, Buffer.from(payload));
  const fields = { publicKey: key.publicKey, scheme: "SIGNATURE_SCHEME_TK_API_P256", signature: toDER(raw) };
  return Buffer.from(JSON.stringify(fields)).toString("base64url");
}

async function post(path, body, status = 200) {
  const response = await fetch(backend + path, { method: "POST", body: JSON.stringify(body) });
  const text = await response.text();
  assert.equal(response.status, status, `${path}: ${text}`);
  return status === 200 ? JSON.parse(text) : undefined;
}

let key = await newKey();
let session = await post("/login", { clientPublicKey: key.publicKey });

for (let round = 0; round < ROUNDS; round++) {
  const next = await newKey();
  const challenge = await post("/begin", { sessionId: session.id, clientPublicKey: next.publicKey });

  // The backend has checked the payload, but the device need not trust the backend.
  const activity = JSON.parse(challenge.payloadToSign);
  assert.equal(activity.type, "ACTIVITY_TYPE_STAMP_LOGIN");
  assert.equal(activity.parameters.publicKey, next.publicKey);

  await post("/complete", { challenge, stamp: await stamp(key, "something else") }, 400);
  const renewed = await post("/complete", { challenge, stamp: await stamp(key, challenge.payloadToSign) });
  assert.notEqual(renewed.id, session.id);
  assert.equal(renewed.encryptedSessionSigningKey, undefined);
  [session, key] = [renewed, next];

  const payload = `a wallet action, n° ${round}`;
  await post("/act", { sessionId: session.id, payload, stamp: await stamp(key, payload) });
}
console.log(`relay: a device with non-extractable keys refreshed ${ROUNDS} times`);
