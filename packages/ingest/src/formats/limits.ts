/** What packed and nested input may grow to. */
export const FORMAT_LIMITS = {
  /** Holds the most readings that one command takes, at 100 bytes each. */
  unpackedBytes: 1024 ** 3, // limit on input: a compressed file, unpacked
  /** A workbook in a zip archive, sent with gzip. An archive can be made to hold itself. */
  packings: 3, // limit on input: packings inside one another; a workbook is one
  /** A workbook has a few for each sheet. */
  archiveEntries: 10_000, // limit on input: entries in an archive
  /** A workbook's texts, styles and merged ranges stay in memory while its rows are read. */
  workbookPartBytes: 128 * 1024 ** 2, // limit on input: a workbook's texts, or its styles
  /** The most that a spreadsheet has. */
  sheetRows: 1_048_576, // limit on input: rows in a sheet
  /** Real documents have about ten levels. */
  xmlNesting: 64, // limit on input: nesting in XML
  /** Bounds what an endless source can make us remember of its names. */
  namesKept: 16_384,
} as const;
