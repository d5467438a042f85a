/** The part of migration 3 that concerns published rounds. */
export const PUBLISHED_MIGRATION = "";
