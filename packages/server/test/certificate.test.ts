import { generateKeyPairSync, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:tls";
import { systemEnvironment } from "@blindsum/node";
import { Registry } from "prom-client";
import { generate } from "selfsigned";
import { expect, onTestFinished, test } from "vitest";
import { listen } from "../src/index.js";

const GAUGE = "blindsum_tls_certificate_expiry_timestamp_seconds";
const DAY_MS = 86_400_000;

async function certificate(name, days) {
  const dates = {
    notBeforeDate: new Date(Date.now() - 30 * DAY_MS),
    notAfterDate: new Date(Date.now() + days * DAY_MS),
  };
  const pair = await generate([{ name: "commonName", value: name }], { keyType: "ec", algorithm: "sha256", ...dates });
  return { cert: pair.cert, key: pair.private };
}

async function start(tls) {
  const metrics = new Registry();
  const service = { sockets: {}, whyNotReady: async () => {}, metrics, onRefusal() {}, log: systemEnvironment().log };
  const listener = await listen({ port: 0, tls }, service);
  onTestFinished(() => listener.close(async () => {}));
  const open = async () => {
    const socket = connect({ host: "127.0.0.1", port: new URL(listener.url).port, rejectUnauthorized: false });
    await once(socket, "secureConnect");
    return socket.on("error", () => {});
  };
  const served = async () => ({
    name: (await open()).getPeerCertificate().subject.CN,
    expiry: (await metrics.getSingleMetric(GAUGE).get()).values[0].value,
  });
  return { listener, metrics, open, served };
}

const expiryOf = ({ cert }) => Date.parse(new X509Certificate(cert).validTo) / 1000;

test("new connections and the gauge get the new certificate, and an open connection goes on", async () => {
  const [old, renewed] = [await certificate("old", 1), await certificate("renewed", 90)];
  const { listener, open, served } = await start(old);
  const socket = await open();
  expect(await served()).toEqual({ name: "old", expiry: expiryOf(old) });
  listener.replaceCertificate(renewed);
  expect(await served()).toEqual({ name: "renewed", expiry: expiryOf(renewed) });
  socket.write("GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n");
  expect(String((await once(socket, "data"))[0])).toContain("200 OK");
});

test("a bad certificate is refused, and the old one stays", async () => {
  const [old, other] = [await certificate("old", 1), await certificate("other", 90)];
  const otherType = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
  const { listener, served } = await start(old);
  for (const bad of [
    undefined,
    { ...other, cert: "" },
    { ...other, cert: other.cert.slice(0, 200) },
    { ...other, cert: other.cert + other.cert.slice(0, 200) },
    { ...other, key: old.key },
    { ...other, key: otherType },
    await certificate("expired", -1),
  ]) {
    expect(() => listener.replaceCertificate(bad)).toThrow(expect.objectContaining({ code: "bad_tls" }));
  }
  expect(await served()).toEqual({ name: "old", expiry: expiryOf(old) });
});

test("an expired certificate may replace another", async () => {
  const { listener, served } = await start(await certificate("old", -2));
  listener.replaceCertificate(await certificate("newer", -1));
  expect((await served()).name).toBe("newer");
});

test("a server without TLS has no gauge, and takes no certificate", async () => {
  const { listener, metrics } = await start();
  const tls = await certificate("new", 1);
  expect(metrics.getSingleMetric(GAUGE)).toBeUndefined();
  expect(() => listener.replaceCertificate(tls)).toThrow(/started without TLS/);
});
