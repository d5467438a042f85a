const KIB = 1024;
const MIB = 1024 * KIB;

/** The limits of streams, connections and servers. docs/reference/limits.md says what happens at each. */
export const LIMITS = {
  /** Holds the largest public key (1.2 MB) or the widest reading, with room to spare. */
  frameBytes: 2 * MIB,
  /** The deepest real message has five levels. */
  frameNesting: 8,
  /** Bulk data travels as bytes, so only device and ledger pages come near this. */
  frameItems: 65_536,
  /** One reading's ciphertext: about 2^23 bits, or 131,000 numbers. */
  readingBytes: MIB,
  fieldsInStream: 1024,
  /** A definition travels in the same frame as the public key. */
  definitionBytes: 512 * KIB,
  streams: 1024,
  /** Of one stream. Each server keeps every group's definition in memory. */
  groupsOfStream: 10_000,
  /** In characters: room for a street address or an MQTT topic. */
  deviceName: 128,
  /** In characters: 128 bits, if they are random letters and digits. */
  shortestToken: 22,
  /** A first message is under 4 KB, an enrolment included. */
  bytesBeforeAuthentication: 32 * KIB,
  /** Covers a TLS handshake and a first message on a bad link. */
  authenticationMs: 10_000,
  /** Covers fetching a 1 MB key at 80 kbit/s. */
  enrolmentMs: 120_000,
  /** Lets a few thousand devices reconnect in the same instant. */
  unauthenticatedConnections: 4096,
  /** At 90 ms a decapsulation, the last in line waits six seconds. */
  enrolmentsInProgress: 64,
  /** Each may hold a 1 MB public key in its send buffer. */
  enrollingConnections: 256,
  /** Room for copies of a folder and for dead links that no heartbeat has found yet. */
  connectionsOfDevice: 32,
  /** Each end pings this often and gives up after two silent periods. */
  heartbeatMs: 15_000,
  /** More than a day of one-second windows. */
  openSegmentsOfDevice: 100_000,
  /** A device that restarts every ten seconds stays under this for a day. */
  openChainsOfDevice: 10_000,
  /** In windows that have enough devices: a restart every three seconds for a week. Beyond it a device is refused until they are sealed. */
  liveSegmentsOfDevice: 200_000,
  /** Eleven days of one-second windows. Beyond it a device is refused, and keeps its readings, until an operator acts. */
  setAsideSegmentsOfDevice: 1_000_000,
  /** Each costs the keyholder a ledger range for good. A restore of the aggregator costs a device one or two. */
  skipsOfDeviceInDay: 100,
  /** Each refused proof is a try at a forgery. At this many a device is blocked until an operator retries. */
  rejectionsOfDevice: 100,
  /** Stretches of windows with equal counts, kept for `maxReadings`. Beyond it a device's oldest windows count as full. */
  runsOfDevice: 100_000,
  /** Bounds the keyholder's memory for one manifest at about 80 MB of entries. */
  segmentsInRound: 1_048_576,
  /** Months of readings at one a minute; the outbox is mirrored in memory. */
  outboxBytes: 64 * MIB,
  /** The least number of recent windows in which a device counts its readings against `maxReadings`: a few MB. */
  windowsCountedByDevice: 65_536,
  /** How far a sample may be dated ahead of the device's clock: enough for a sensor's drift, too little for a time zone. */
  sampleAheadMs: 60_000,
  /** A meter takes this much difference between its clock and steady time for a step. Less is jitter or slewing. */
  clockStepMs: 1000,
  /** How long a meter that is about to stop waits to hear the aggregator's clock, before it trusts its own. */
  aggregatorClockWaitMs: 2000,
  /** What a device sends before it waits for an acknowledgement. */
  framesInFlight: 256,
  bytesInFlight: MIB,
  /** What an aggregator queues for its next commit before it stops reading from devices. */
  uncommittedBytes: 32 * MIB,
  /** Unsent bytes for one peer. A subscriber is then served from the store as it catches up. */
  backlogBytes: MIB,
  /** The keyholder answers the largest manifest well within this. */
  keyholderAnswerMs: 300_000,
} as const;

/** The times that a JavaScript Date can show, less the longest interval. */
export const MAX_TIME_MS = 8e15;
