const KIB = 1024;
const MIB = 1024 * KIB;

/** The limits of streams, connections and servers. `pnpm reference` lists each `limit on` in docs/reference/limits.md. */
export const LIMITS = {
  /** Holds the largest public key (1.2 MB) or the widest reading, with room to spare. */
  frameBytes: 2 * MIB, // limit on connections: a frame -> closed with status 1009
  /** The deepest real message has five levels. */
  frameNesting: 8, // limit on connections: nesting in a frame -> `bad_message`
  /** Bulk data travels as bytes, so only device and ledger pages come near this. */
  frameItems: 65_536, // limit on connections: items in a frame -> `bad_message`
  /** One reading's ciphertext: about 2^23 bits, or 131,000 numbers. */
  readingBytes: MIB, // limit on streams: one reading's ciphertext -> `bad_stream`
  fieldsInStream: 1024, // limit on streams: fields in a stream -> `bad_stream`
  /** A definition travels in the same frame as the public key. */
  definitionBytes: 512 * KIB, // limit on streams: a definition -> `bad_stream`
  streams: 1024, // limit on streams: streams in a keyholder -> `too_many_streams`
  /** Of one stream. Each server keeps every group's definition in memory. */
  groupsOfStream: 10_000, // limit on streams: groups in a stream -> `too_many_groups`
  /** In characters: room for a street address or an MQTT topic. */
  deviceName: 128, // limit on devices: characters in its name -> `bad_option`
  /** In characters: 128 bits, if they are random letters and digits. */
  shortestToken: 22, // limit on connections: fewest characters in a token -> the server does not start
  /** A first message is under 4 KB, an enrolment included. */
  bytesBeforeAuthentication: 32 * KIB, // limit on connections: a first message -> dropped
  /** Covers a TLS handshake and a first message on a bad link. */
  authenticationMs: 10_000, // limit on connections: time to send it -> dropped
  /** Covers fetching a 1 MB key at 80 kbit/s. */
  enrolmentMs: 120_000, // limit on connections: time to fetch a key, or to enrol -> dropped
  /** Lets a few thousand devices reconnect in the same instant. */
  unauthenticatedConnections: 4096, // limit on connections: unauthenticated connections -> the oldest is dropped
  /** At 90 ms a decapsulation, the last in line waits six seconds. */
  enrolmentsInProgress: 64, // limit on connections: enrolments in progress in a server -> `busy`
  /** Each may hold a 1 MB public key in its send buffer. */
  enrollingConnections: 256, // limit on connections: public keys being sent -> `busy`
  /** Room for copies of a folder and for dead links that no heartbeat has found yet. */
  connectionsOfDevice: 32, // limit on devices: connections -> `too_many_connections`
  /** Each end pings this often and gives up after two silent periods. */
  heartbeatMs: 15_000,
  /** More than a day of one-second windows. */
  openSegmentsOfDevice: 100_000, // limit on devices: held segments (`--max-open-segments`) -> the oldest are set aside
  /** In windows that have enough devices: a restart every three seconds for a week. Beyond it a device is refused until they are sealed. */
  liveSegmentsOfDevice: 200_000, // limit on devices: unsealed segments in windows with enough devices -> `too_much_unsealed`
  /** Half a million windows; or a year of 15-minute windows from 25,000 meters, at two bits each. */
  indexBytes: 256 * MIB, // limit on devices: the aggregator's index of open windows -> the two limits above fall to half of the most that any device has
  /** Eleven days of one-second windows. Beyond it a device is refused, and keeps its readings, until an operator acts. */
  setAsideSegmentsOfDevice: 1_000_000, // limit on devices: segments set aside -> `too_much_set_aside`
  /** Each costs the keyholder a ledger range for good. A restore of the aggregator costs a device one or two. */
  skipsOfDeviceInDay: 100, // limit on devices: skips of reading numbers in a day -> `too_many_skips`
  /** Each refused proof is a try at a forgery. At this many a device is blocked until an operator retries. */
  rejectionsOfDevice: 100, // limit on devices: rejected readings -> `blocked`
  /** Stretches of windows with equal counts, kept for `maxReadings`. Beyond it a device's oldest windows count as full. */
  runsOfDevice: 100_000, // limit on devices: stretches of windows with equal counts -> its oldest windows count as full
  /** Bounds the keyholder's memory for one manifest at about 80 MB of entries. */
  segmentsInRound: 1_048_576, // limit on streams: segments in a round -> the rest form a further round
  /** Months of readings at one a minute; the outbox is mirrored in memory. */
  outboxBytes: 64 * MIB, // limit on devices: outbox (`--outbox-bytes`) -> `send` waits, or `outbox_full`
  /** The least number of recent windows in which a device counts its readings against `maxReadings`: a few MB. */
  windowsCountedByDevice: 65_536, // limit on devices: windows whose readings it counts -> only the aggregator counts
  /** How far a sample may be dated ahead of the device's clock: enough for a sensor's drift, too little for a time zone. */
  sampleAheadMs: 60_000, // limit on devices: a sample ahead of its clock -> `bad_time`
  /** A meter takes this much difference between its clock and steady time for a step. Less is jitter or slewing. */
  clockStepMs: 1000,
  /** How long a meter that is about to stop waits to hear the aggregator's clock, before it trusts its own. */
  aggregatorClockWaitMs: 2000,
  /** What a device sends before it waits for an acknowledgement. */
  framesInFlight: 256, // limit on devices: unacknowledged frames -> it waits
  bytesInFlight: MIB, // limit on devices: unacknowledged bytes -> it waits
  /** What an aggregator queues for its next commit before it stops reading from devices. */
  uncommittedBytes: 32 * MIB, // limit on connections: readings awaiting a commit, or a verdict -> reading pauses
  /** Unsent bytes for one peer. A subscriber is then served from the store as it catches up. */
  backlogBytes: MIB, // limit on connections: unsent to a peer -> a device gets `not_reading`; others catch up
  /** The keyholder answers the largest manifest well within this. */
  keyholderAnswerMs: 300_000, // limit on connections: time for the keyholder to answer -> the aggregator links again
} as const;

/** The times that a JavaScript Date can show, less the longest interval. */
export const MAX_TIME_MS = 8e15; // limit on streams: a reading's distance from 1970 -> `bad_time`
