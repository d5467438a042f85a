// The rules by which each reading counts once, from its source to the outbox.

// biome-ignore format: a table
export const INPUT = [
  // The outbox
  ["positions are copied before they are overwritten", "client/outbox/recycle.ts", "needed.some(({ at }) => at < frontEnd)", "false", "client/test/outbox-crashes.test.ts", "a crash at any step"],
  ["the copy overwrites no position", "client/outbox/recycle.ts", "firstGap(needed, frontEnd, snapshot.length)", "frontEnd", "client/test/outbox-crashes.test.ts", "seed"],
  ["old records stop counting before they are cleared", "client/outbox/recycle.ts", "await enter(STAGE.clearing);", "", "client/test/outbox-crashes.test.ts", "a crash at any step"],
  ["only a delivered outbox is recycled", "client/outbox/outbox.ts", "await delivery?.();\n      if (this.backlog.bytes === 0)", "if (true)", "client/test/outbox-crashes.test.ts", "a crash at any step"],
  // Files
  ["a file is known under another path", "ingest/files/resume.ts", "{ ...other.position, settled: EMPTY_PREFIX }", "other.position", "ingest/test/feed/resume.test.ts", "a sorted copy"],
  ["a copy counts once", "ingest/files/resume.ts", "if (isCopy) continue;", "", "ingest/test/feed/resume.test.ts", "a copy in the same command"],
  ["a file resumes where it stopped", "ingest/files/resume.ts", "part(sending, position.sentSinceSettled, sending.length)", "sending", "ingest/test/feed/resume.test.ts", "wherever it is killed"],
  ["hashes of single readings are forgotten", "ingest/files/position.ts", "firstRowHash: 0, samples: []", "firstRowHash: 0", "ingest/test/feed/stored-hashes.test.ts", "a month after"],
  ["an old file's overlap is known by its times", "ingest/files/track-matcher.ts", "if (position.samples.length === 0)", "if (false)", "ingest/test/feed/stored-hashes.test.ts", "a month after"],
  ["a zip's checksum is checked", "ingest/formats/archive.ts", "checksum !== entry.crc32", "false", "ingest/test/input/packed.test.ts", "refused with its cause"],
  ["a zip's size is limited", "ingest/formats/archive.ts", "stated > INPUT_LIMITS.unpackedBytes", "false", "ingest/test/input/packed.test.ts", "refused with its cause"],
  ["a gzip's size is limited", "ingest/formats/archive.ts", "size > INPUT_LIMITS.unpackedBytes", "false", "ingest/test/input/packed.test.ts", "gzip past the limit"],
  ["a null NEM12 interval is no value", "ingest/formats/nem12.ts", "quality === \"N\" ?", "false ?", "ingest/test/input/meter-formats.test.ts", "null intervals"],
  ["a NEM12 day counts once", "ingest/formats/nem12.ts", "earlier !== undefined", "false", "ingest/test/input/meter-formats.test.ts", "a day does not fit"],
  ["a Green Button interval counts once", "ingest/formats/green-button.ts", "seen.has(start)", "false", "ingest/test/input/meter-formats.test.ts", "no interval twice"],
  ["measurements and units are kept apart", "ingest/shapes/series.ts", "if (unlike) return", "if (false) return", "ingest/test/input/series.test.ts", "measurements in two files"],
  ["a device's series are kept apart", "ingest/shapes/series.ts", "if (parting) return", "if (false) return", "ingest/test/input/series.test.ts", "a second tag"],
  ["a file is not replayed under new names", "ingest/files/folders.ts", "if (sent === undefined) return;", "return;", "ingest/test/input/series.test.ts", "under other names"],
  ["values that were sent apart are known", "ingest/files/recorder.ts", "parts.length > track.rows.length", "false", "ingest/test/input/series.test.ts", "a field at a time"],
  ["mixed units are noticed", "ingest/readings/units.ts", "seen.other ??= unit;", ";", "ingest/test/input/mixed-units.test.ts", "bare ones"],
  ["a row of totals is noticed", "ingest/shapes/total-rows.ts", "FEWEST_PARTS = 5", "FEWEST_PARTS = 500", "ingest/test/input/shapes.test.ts", "a row of totals"],
  ["joining loses no value", "ingest/files/joiner.ts", "next.set(field, place + 1)", "next.set(field, place)", "ingest/test/input/shapes.test.ts", "none is lost"],
  ["a file is known as it was formerly read", "ingest/files/track-matcher.ts", ".concat(formerly?.fingerprints ?? [])", "", "ingest/test/feed/former-readings.test.ts", ""],
  ["a file is not replayed as other devices", "ingest/files/folders.ts", "!entries.some(isSent)", "true", "ingest/test/feed/former-readings.test.ts", ""],
  ["a file's excess makes bad rows", "ingest/files/excess.ts", "rows.slice(limit)", "rows.slice(limit + 1)", "ingest/test/feed/samples.test.ts", "a file's excess"],
  ["a row of samples dated ahead is bad", "ingest/readings/reader.ts", "time <= latest", "true", "ingest/test/feed/samples.test.ts", "from the future"],
  // Live input
  ["a field's samples come from one topic", "ingest/live/live.ts", "own === topic", "true", "ingest/test/feed/samples.test.ts", "from one topic"],
  ["an old row is refused", "ingest/live/live.ts", "now - time > maxAgeMs", "false", "cli/test/live-times.test.ts", "makes an older row bad"],
  ["a redelivery counts once", "ingest/mqtt/redeliveries.ts", "(dup || !known.isAcknowledged)", "false", "ingest/test/feed/mqtt-extensions.test.ts", "sent again on one connection"],
  ["a packet number used again counts anew", "ingest/mqtt/redeliveries.ts", "(dup || !known.isAcknowledged)", "true", "ingest/test/feed/mqtt-extensions.test.ts", "sent again on one connection"],
  ["overlapping filters are refused", "ingest/mqtt/filters.ts", "if (other === undefined) continue;", "continue;", "ingest/test/feed/mqtt-extensions.test.ts", "are refused"],
  ["waiting for room keeps the connection", "ingest/mqtt/intake.ts", "this.#client.reschedulePing(true);", "", "ingest/test/feed/mosquitto.test.ts", "five minutes of waiting"],
  ["a lost session forgets its numbers", "ingest/mqtt/intake.ts", "!packet.sessionPresent", "false", "ingest/test/feed/mosquitto.test.ts", "a lost session"],
  ["dropped filters are ended", "ingest/mqtt/session.ts", "[...dropped, ...wider]", "wider", "ingest/test/feed/mosquitto.test.ts", "counts each message once"],
  ["wider filters are ended", "ingest/mqtt/session.ts", "[...dropped, ...wider]", "dropped", "ingest/test/feed/mosquitto.test.ts", "wider filters"],
];
