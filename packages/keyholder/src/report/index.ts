// What a command needs of reports before any keyholder runs.
export { checkPeriod } from "./calendar.js";
