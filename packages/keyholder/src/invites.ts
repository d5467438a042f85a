import { fromHex } from "@blindsum/core/bytes";
import { fingerprintOf, formatInvite, INVITE_ID_LENGTH } from "@blindsum/core/enrolment";
import type { Stream } from "@blindsum/core/stream";
import type { Environment } from "@blindsum/core/support";
import { randomText } from "./folder.js";
import type { Store } from "./store/store.js";

export function issueInvite(
  environment: Environment,
  store: Store,
  stream: Stream,
  quota: number,
  lifeMs: number,
): string {
  const id = randomText(INVITE_ID_LENGTH);
  const secret = environment.random(32);
  const expiresAt = Math.min(environment.now() + lifeMs, Number.MAX_SAFE_INTEGER);
  store.invites.add({ id, stream: stream.digest, secret, quota, expiresAt });
  const { publicKey } = store.streams.get(stream.digest).keys;
  return formatInvite({ streamDigest: fromHex(stream.digest), id, secret, fingerprints: [fingerprintOf(publicKey)] });
}
