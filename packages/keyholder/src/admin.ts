// What the keyholder's operator does to its folder. Everything but `initKeyholder` works while the keyholder runs.
export { backupKeyholder } from "./admin/backup.js";
export { type DeviceInfo, listDevices, revokeDevice } from "./admin/devices.js";
export { createInvite, type InviteInfo, listInvites, revokeInvite } from "./admin/invites.js";
export type { FolderOptions } from "./admin/open.js";
export { pruneRounds } from "./admin/prune.js";
export { listUnfinishedRounds, type UnfinishedRound } from "./admin/rounds.js";
export { addStream, initKeyholder, listStreams, retireStream, type StreamInfo } from "./admin/streams.js";
export { addToken, listTokens, revokeToken, type TokenInfo } from "./admin/tokens.js";
