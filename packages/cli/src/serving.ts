// Runs either server as a command: its log, its certificate and its signals.
import { BlindsumError, messageOf } from "@blindsum/core/errors";
import type { Log } from "@blindsum/core/support";
import type { Certificate, ListenOptions } from "@blindsum/node";
import { pino } from "pino";
import { readText } from "./files.js";
import { reloadAtHangUp, stopped, stopSignal } from "./shutdown.js";
import { note, printable } from "./terminal.js";
import { inCommandTerms } from "./wording.js";

export interface ServerFlags {
  host: string;
  port: number;
  tlsCert?: string;
  tlsKey?: string;
  allowPlaintext?: boolean;
  heartbeat?: number;
  logLevel: string;
  insecure?: boolean;
}

type ServerOptions = ListenOptions & { log: Log; insecure: boolean | undefined };

interface RunningServer {
  url: string;
  reload(changes: { tls: Certificate }): void | Promise<void>;
  close(): Promise<void>;
}

/** What is read again at SIGHUP, under the name that the log gives it. One that throws does not hold up the others. */
type Reloads<Server> = Record<string, (server: Server) => void | Promise<void>>;

/** Starts a server, says where it listens, reloads its files at SIGHUP, and drains it at SIGINT or SIGTERM. */
export async function serve<Server extends RunningServer>(
  role: string,
  flags: ServerFlags,
  start: (options: ServerOptions) => Promise<Server>,
  reloads: Reloads<Server> = {},
): Promise<void> {
  const { host, port, tlsCert, tlsKey, allowPlaintext, insecure } = flags;
  if (!tlsCert !== !tlsKey) throw new BlindsumError("usage", "give both --tls-cert and --tls-key, or neither");
  const readTls =
    tlsCert && tlsKey
      ? () => ({ cert: readText("--tls-cert", tlsCert), key: readText("--tls-key", tlsKey) })
      : undefined;
  const tls = readTls?.();

  // Lines are held back until the server is up, so that a failure to start is one line and nothing else.
  let held: string[] | undefined = [];
  const emit = (line: string): void =>
    void (held ? held.push(line) : process.stderr.write(`${printable(line.trimEnd())}\n`));
  const log = pino(
    {
      level: flags.logLevel,
      base: { role },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      serializers: { msg: inCommandTerms, reason: inCommandTerms },
    },
    { write: emit },
  );

  const signal = stopSignal();
  const starting = start({ host, port, tls, allowPlaintext, heartbeatMs: flags.heartbeat, insecure, log });
  const all: Reloads<Server> = {
    ...(readTls && { "the certificate": (server) => server.reload({ tls: readTls() }) }),
    ...reloads,
  };
  // Reloads take turns, and one that is asked for during the start waits for it.
  let reloading: Promise<unknown> = Promise.resolve();
  reloadAtHangUp(() => {
    reloading = Promise.all([starting, reloading]).then(
      ([server]) => (signal.aborted ? undefined : reload(server, all, log)),
      () => {},
    );
  });
  const server = await Promise.race([starting, stopped(signal)]);
  if (!server) return;
  note(`${role} listening on ${server.url}`);
  const early = held;
  held = undefined;
  early.forEach(emit);

  await stopped(signal);
  log.info({}, "stopping");
  await server.close();
}

async function reload<Server>(server: Server, reloads: Reloads<Server>, log: Log): Promise<void> {
  if (Object.keys(reloads).length === 0) log.info({}, "there is nothing to reload");
  for (const [what, apply] of Object.entries(reloads)) {
    try {
      await apply(server);
      log.info({}, `reloaded ${what}`);
    } catch (error) {
      const code = error instanceof BlindsumError ? error.code : "internal";
      log.error({ code, reason: messageOf(error) }, `could not reload ${what}; nothing has changed`);
    }
  }
}
