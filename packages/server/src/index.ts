// What both servers share.
export { copyDatabase } from "./copy-database.js";
export { listen, type Page } from "./listen.js";
export { cannotCommit, NO_ANSWER, type Probes, StoreHealth, storeCauseOf } from "./store-health.js";
