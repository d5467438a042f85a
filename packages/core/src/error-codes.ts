// Every code that a BlindsumError can have. docs/reference/errors.md says what each means, and a test holds it to this.

/** The same call can succeed later, with no change by its caller. */
const RETRY = { retry: true } as const;
/** Something must be changed first. */
const FINAL = { retry: false } as const;

export const ERROR_CODES = {
  // Connections
  unreachable: RETRY,
  connection_lost: RETRY,
  timeout: RETRY,
  busy: RETRY,
  too_many_connections: RETRY,
  not_reading: RETRY,
  authentication_timeout: RETRY,
  closed: FINAL,
  wrong_address: FINAL,
  tls_failed: FINAL,
  proxy_failed: RETRY,
  plaintext_refused: FINAL,
  bad_url: FINAL,
  bad_token: FINAL,
  bad_message: FINAL,
  frame_too_large: FINAL,
  unsupported_protocol: FINAL,

  // Servers
  aggregator_failed: RETRY,
  keyholder_failed: RETRY,
  keyholder_unreachable: RETRY,
  wrong_keyholder: FINAL,
  port_in_use: FINAL,
  cannot_listen: FINAL,
  bad_tls: FINAL,
  bad_database: FINAL,
  bad_query: FINAL,
  history_changed: FINAL,
  unknown_token: FINAL,
  token_exists: FINAL,

  // Reports and outputs
  bad_period: FINAL,
  bad_timezone: FINAL,
  delivery_failed: RETRY,
  delivery_refused: FINAL,

  // Streams
  bad_stream: FINAL,
  bad_duration: FINAL,
  unknown_stream: FINAL,
  wrong_stream: FINAL,
  stream_required: FINAL,
  stream_exists: FINAL,
  too_many_streams: FINAL,
  insecure_scheme: FINAL,
  threshold_too_low: FINAL,
  stream_retired: FINAL,
  bad_group: FINAL,
  unknown_group: FINAL,
  too_many_groups: FINAL,

  // Keys and enrolment
  not_initialised: FINAL,
  already_initialised: FINAL,
  unknown_suite: FINAL,
  bad_key: FINAL,
  wrong_key: FINAL,
  wrong_stream_key: FINAL,
  bad_invite: FINAL,
  invite_required: FINAL,
  invite_invalid: FINAL,
  invite_expired: FINAL,
  invite_used_up: FINAL,
  unknown_invite: FINAL,
  bad_enrolment: FINAL,
  wrong_confirmation: FINAL,
  unknown_device: FINAL,
  forged_device: FINAL,
  revoked: FINAL,

  // Readings
  bad_value: FINAL,
  bad_time: FINAL,
  empty_reading: FINAL,
  too_many_readings: FINAL,
  outbox_full: RETRY,
  outbox_write_failed: RETRY,
  bad_readings: FINAL,
  foreign_chain: FINAL,
  too_many_skips: RETRY,
  too_much_set_aside: RETRY,
  too_much_unsealed: RETRY,
  blocked: RETRY,
  set_aside: FINAL,

  // Rounds, and sums without servers
  bad_manifest: FINAL,
  bad_segments: FINAL,
  bad_range: FINAL,
  wrong_check: FINAL,
  already_released: FINAL,
  overlap: FINAL,
  too_few_devices: FINAL,
  over_capacity: FINAL,
  unbalanced: FINAL,
  expired: FINAL,
  unknown_round: FINAL,
  bad_phi: FINAL,
  phi_changed: FINAL,
  suspect: FINAL,
  bad_encoding: FINAL,

  // Folders and files
  folder_in_use: RETRY,
  bad_folder: FINAL,
  unreadable_file: FINAL,
  damaged_file: FINAL,
  newer_format: FINAL,
  scratch_failed: FINAL,

  // Input
  bad_input: FINAL,
  ambiguous_input: FINAL,
  missing_column: FINAL,
  bad_rows: FINAL,
  no_readings: FINAL,
  too_many_rows: FINAL,
  too_many_devices: FINAL,
  file_changed: FINAL,
  mqtt_refused: FINAL,

  // Commands and options
  usage: FINAL,
  bad_option: FINAL,
  interrupted: RETRY,
  child_failed: FINAL,
  internal: FINAL,
};

export type ErrorCode = keyof typeof ERROR_CODES;
