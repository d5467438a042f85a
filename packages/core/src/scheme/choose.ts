// The list of schemes. To add one, write its folder and name it here and in names.ts.

import { maskedScheme } from "./masked/scheme.js";
import type { SchemeName } from "./names.js";
import { paperScheme } from "./paper/scheme.js";
import { provedScheme } from "./proved/scheme.js";
import type { Scheme, SchemeSubject } from "./scheme.js";
import { taggedScheme } from "./tagged/scheme.js";

interface SchemeType {
  /** How many lanes of a plaintext it reserves, before those of the fields. */
  checkLanes: number;
  create(stream: SchemeSubject): Scheme;
}

export const SCHEMES: Record<SchemeName, SchemeType> = {
  masked: { checkLanes: 1, create: (stream) => maskedScheme(stream.layout.plaintext) },
  tagged: { checkLanes: 1, create: taggedScheme },
  proved: { checkLanes: 1, create: provedScheme },
  paper: { checkLanes: 0, create: paperScheme },
};
