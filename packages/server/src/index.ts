// What both servers share.
export { copyDatabase } from "./copy-database.js";
export { horizonAheadInWords, horizonFor, liesAhead, PacedClock, SAVE_PACED_TIME_MS } from "./horizon.js";
export { listen, type Page } from "./listen.js";
export { cannotCommit, StoreHealth, storeCauseOf } from "./store-health.js";
