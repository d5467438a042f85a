// What a browser, or the command's help, needs of the other folders. It loads no library and nothing of Node's.
export { DEFAULT_SUITE, SUITES, type SuiteName } from "./enrolment/suite-names.js";
export { hidesNothing } from "./scheme/names.js";
export { parseRevision, REVISION, REVISION_HEADER, REVISION_PARAMETER } from "./wire/revision.js";
export { openingMessages } from "./wire/subscribing.js";
