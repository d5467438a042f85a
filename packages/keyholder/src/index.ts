export { BlindsumError, type ErrorCode } from "@blindsum/core/errors";
export {
  addStream,
  addToken,
  backupKeyholder,
  createInvite,
  type DeviceInfo,
  type InviteInfo,
  initKeyholder,
  listDevices,
  listInvites,
  listStreams,
  listTokens,
  listUnfinishedRounds,
  pruneRounds,
  retireStream,
  revokeDevice,
  revokeInvite,
  revokeToken,
  type StreamInfo,
  type TokenInfo,
  type UnfinishedRound,
} from "./admin.js";
export { type KeyholderOptions, type RunningKeyholder, startKeyholder } from "./server.js";
