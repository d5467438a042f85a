// How to log in at an MQTT broker, for the commands that read from one and that publish to one.
import { Option } from "commander";
import { readText } from "./files.js";

export interface BrokerFlags {
  mqttUsername?: string;
  mqttPasswordFile?: string;
  mqttCa?: string;
  mqttCert?: string;
  mqttKey?: string;
}

export function brokerOptions(): Option[] {
  return [
    new Option("--mqtt-username <name>", "the user at the broker"),
    new Option("--mqtt-password-file <file>", "holds that user's password; or set BLINDSUM_MQTT_PASSWORD"),
    new Option("--mqtt-ca <file>", "the certificate that signed the broker's, for mqtts:// and wss://"),
    new Option("--mqtt-cert <file>", "a client certificate in PEM, for a broker that asks for one"),
    new Option("--mqtt-key <file>", "its private key"),
  ];
}

/** Reads the files that the flags name. */
export function brokerOf(
  url: string,
  { mqttUsername: username, mqttPasswordFile, mqttCa, mqttCert, mqttKey }: BrokerFlags,
): { url: string; username?: string; password?: string; ca?: string; cert?: string; key?: string } {
  const password = mqttPasswordFile
    ? readText("--mqtt-password-file", mqttPasswordFile)
    : process.env.BLINDSUM_MQTT_PASSWORD;
  return {
    url,
    username,
    password: password?.replace(/\r?\n$/, "") || undefined,
    ca: mqttCa && readText("--mqtt-ca", mqttCa),
    cert: mqttCert && readText("--mqtt-cert", mqttCert),
    key: mqttKey && readText("--mqtt-key", mqttKey),
  };
}
