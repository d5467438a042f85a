import { expect, test } from "vitest";
import { audit } from "../../scripts/audit.js";
import { textOf } from "./pages.js";

const PAGE = textOf("docs/audit.md");

test("the auditor's list is true, and each part has its size", () => {
  const { lines, faults } = audit(PAGE);
  expect(faults).toEqual([]);
  expect(lines[0]).toMatch(/^No pad is reused: \d{3} lines in 5 files, [1-9]\d* mutation rules$/);
});

test.each([
  ["scheme/chain.ts", "scheme/gone.ts", "there is no core/src/scheme/gone.ts"],
  ["`keyholder/test/ledger`, ", "", "does not name keyholder/test/ledger.test.ts"],
  ["`core/src/scheme/masked/pads.ts`", "`core/src/bytes.ts`", "pads.ts handles a secret"],
])("a page with %s as '%s' is not", (text, changed, fault) => {
  expect(audit(PAGE.replace(text, changed)).faults).toContainEqual(expect.stringContaining(fault));
});
