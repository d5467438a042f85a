// The parts of the keyholder's migrations that concern published rounds. One that is released is never edited.

/** SQL for the Unix milliseconds of an ISO time. SQLite knows only years 0 to 9999, and the calendar repeats every 400. */
function millisecondsOf(time: string): string {
  const year = `CAST(substr(${time}, 1, length(${time}) - 20) AS INTEGER)`;
  const likeYear = `(2000 + ${year} % 400)`;
  const seconds = `unixepoch(${likeYear} || substr(${time}, -20, 15)) + (${year} - ${likeYear}) / 400 * 146097 * 86400`;
  return `(${seconds}) * 1000 + CAST(substr(${time}, -4, 3) AS INTEGER)`;
}

/** The part of migration 3. */
export const PUBLISHED_MIGRATION: string = `
  -- The published rounds in the order of time. stream is a name, and grp is empty for devices without a group.
  -- brief is the little that a report needs of a round. Without it, the report reads the round's JSON.
  CREATE TABLE timeline (
    stream TEXT NOT NULL,
    from_ms INTEGER NOT NULL,
    grp TEXT NOT NULL,
    number INTEGER NOT NULL,
    to_ms INTEGER NOT NULL,
    pooled INTEGER NOT NULL,
    brief TEXT,
    PRIMARY KEY (stream, from_ms, grp, number)
  ) WITHOUT ROWID;
  CREATE UNIQUE INDEX timeline_by_number ON timeline (stream, number, to_ms);
  CREATE INDEX timeline_pooled ON timeline (stream, to_ms) WHERE pooled = 1;

  -- For each stream and group, the span of the round that ends last. Of several, it is the shortest.
  CREATE TABLE newest (
    stream TEXT NOT NULL,
    grp TEXT NOT NULL,
    from_ms INTEGER NOT NULL,
    to_ms INTEGER NOT NULL,
    PRIMARY KEY (stream, grp)
  ) WITHOUT ROWID;
  CREATE TRIGGER note_newest AFTER INSERT ON timeline BEGIN
    INSERT INTO newest VALUES (new.stream, new.grp, new.from_ms, new.to_ms)
    ON CONFLICT DO UPDATE SET from_ms = new.from_ms, to_ms = new.to_ms WHERE (new.to_ms, new.from_ms) > (to_ms, from_ms);
  END;

  -- No pruned round of the stream ended later, or had a higher number.
  CREATE TABLE pruned (stream TEXT PRIMARY KEY, to_ms INTEGER NOT NULL, number INTEGER NOT NULL) WITHOUT ROWID;

  WITH earlier AS MATERIALIZED (
    SELECT name, number, json ->> 'from' AS starts, json ->> 'to' AS ends, json ->> 'pooled' AS pooled
    FROM published JOIN streams ON digest = stream
  )
  INSERT INTO timeline
  SELECT name, ${millisecondsOf("starts")}, '', number, ${millisecondsOf("ends")}, pooled IS 1, NULL FROM earlier;
`;

/** The part of migration 4. The table of newest rounds could not follow the present, or pruning. */
export const NEWEST_MIGRATION: string = `
  -- The groups that have ever had a round.
  CREATE TABLE published_groups (stream TEXT NOT NULL, grp TEXT NOT NULL, PRIMARY KEY (stream, grp)) WITHOUT ROWID;
  INSERT INTO published_groups SELECT stream, grp FROM newest;
  CREATE TRIGGER note_group AFTER INSERT ON timeline BEGIN
    INSERT OR IGNORE INTO published_groups VALUES (new.stream, new.grp);
  END;
  DROP TRIGGER note_newest;
  DROP TABLE newest;
  CREATE INDEX timeline_by_group ON timeline (stream, grp, to_ms, from_ms);
`;
