import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Status } from "@blindsum/aggregator";
import { operate } from "@blindsum/aggregator/operator";
import type { BlindsumError } from "@blindsum/core/errors";
import type { SuiteName } from "@blindsum/core/light";
import type { Stream } from "@blindsum/core/stream";
import { createInvite, initKeyholder } from "@blindsum/keyholder/admin";
import { stopped } from "../shutdown.js";
import type { Role } from "./child.js";
import { Child } from "./children.js";
import { type Relay, startRelay } from "./tampering-relay.js";

export interface LocalOptions {
  stream: Stream;
  /** How many each invite admits. */
  devices: number;
  suite: SuiteName;
  /** The keyholder's, and so the dashboard's. */
  port: number;
  insecure?: boolean | undefined;
  showPhi?: boolean;
  /** Puts a relay between the servers, in which this may change each Φ. */
  alterPhi?: ((phi: Buffer) => void) | undefined;
  signal: AbortSignal;
}

export interface LocalSystem {
  keyholder: Child;
  aggregator: Child;
  /** What a device needs, with a folder that does not exist yet. */
  device: { url: string; invite: string; dir: string; insecure: boolean | undefined };
  subscriber: { url: string; token: string; insecure: boolean | undefined };
  /** The token is in the fragment, which a browser sends to no server. */
  dashboard: string;
  /** Makes the group, and its invite, on first use. */
  inviteTo(group: string): Promise<string>;
  start(role: Role): Promise<Child>;
  flush(): Promise<Status>;
}

/**
 * Runs `use` with a keyholder and an aggregator that seals only when flushed, in a temporary folder.
 * Returns early at the signal. However it ends, no process and no file is left.
 */
export async function withLocalSystem(
  options: LocalOptions,
  use: (system: LocalSystem) => Promise<void>,
): Promise<void> {
  const { stream, devices, suite, insecure, signal } = options;
  const folder = await mkdtemp(join(tmpdir(), "blindsum-"));
  const children: Child[] = [];
  let relay: Relay | undefined;
  let ended = false;
  let fail!: (error: BlindsumError) => void;
  const failure = new Promise<never>((_, reject) => {
    fail = reject;
  });

  // A child may fail while the keys are still being made.
  failure.catch(() => {});

  function fork(role: Role["role"]): Child {
    const child = new Child(role, fail);
    children.push(child);
    return child;
  }

  /** Returns its address, once it is ready. */
  async function launch(child: Child, role: Role): Promise<string> {
    child.send({ ...role, temporaryFolder: folder });
    return (await child.next<"ready">()).url;
  }

  async function work(dir: string, keyholder: Child, aggregator: Child): Promise<void> {
    const keyholderUrl = await launch(keyholder, { role: "keyholder", options: { dir, port: options.port, insecure } });
    const tokenOf = async (role: string): Promise<string> =>
      (await readFile(join(dir, `${role}.token`), "utf8")).trim();
    const [token, subscriberToken] = await Promise.all([tokenOf("aggregator"), tokenOf("subscriber")]);
    if (options.alterPhi) relay = await startRelay(keyholderUrl, options.alterPhi);
    // A signal may have come in the meantime.
    if (ended) relay?.close();
    const settings = { port: 0, manual: true, expectsSilent: false, maxSkewMs: Number.MAX_SAFE_INTEGER, insecure };
    const url = await launch(aggregator, {
      role: "aggregator",
      options: { keyholder: relay?.url ?? keyholderUrl, token, dir: join(folder, "aggregator"), ...settings },
      showPhi: options.showPhi === true,
    });
    const invite = await createInvite({ dir, devices, from: "any", insecure });
    const invites = new Map<string, Promise<string>>();
    await use({
      keyholder,
      aggregator,
      device: { url, invite, dir: join(folder, "devices"), insecure },
      subscriber: { url: keyholderUrl, token: subscriberToken, insecure },
      dashboard: `${keyholderUrl.replace("ws", "http")}/#token=${subscriberToken}`,
      inviteTo(group) {
        const invited = invites.get(group) ?? createInvite({ dir, group, devices, from: "any", insecure });
        invites.set(group, invited);
        return invited;
      },
      async start(role) {
        if (ended) return failure;
        const child = fork(role.role);
        await launch(child, role);
        return child;
      },
      flush: () => operate({ url, token, insecure }, "flush"),
    });
  }

  try {
    const dir = join(folder, "keyholder");
    const [keyholder, aggregator] = [fork("keyholder"), fork("aggregator")];
    await initKeyholder({ dir, stream, suite, insecure });
    await Promise.race([work(dir, keyholder, aggregator), failure, stopped(signal)]);
  } finally {
    ended = true;
    await Promise.all(children.map((child) => child.stop()));
    relay?.close();
    await rm(folder, { recursive: true, force: true, maxRetries: 10 });
  }
}
