export { BlindsumError, type ErrorCode } from "@blindsum/core/errors";
