/**
 * `suggest` is four ordered tables of rules: for how to read the files, for the column of devices, for what each column
 * holds, and for what stays in doubt. Each rule has its reason above it, and an example in test/input/rule-examples.ts.
 */

/** By name, in the order in which they are tried. One that does not apply gives nothing. */
export type Rules<Subject, Result> = Record<string, (subject: Subject) => Result | false | undefined>;

/** The result of the first rule that applies. */
export function decide<Subject, Result>(rules: Rules<Subject, Result>, subject: Subject): Result | undefined {
  for (const rule of Object.values(rules)) {
    const result = rule(subject);
    if (result) return result;
  }
  return undefined;
}

/** A command for a POSIX shell in which every word stays text. */
export function shellCommand(words: readonly string[]): string {
  return words.map(shellWord).join(" ");
}

function shellWord(word: string): string {
  if (/^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word)) return word;
  if (!/[\p{C}\u2028\u2029]/u.test(word)) return `'${word.replaceAll("'", "'\\''")}'`;
  // Control characters must not reach the terminal, so they go as escapes.
  const asBytes = (text: string): string => Buffer.from(text).toString("hex").replace(/../g, "\\x$&");
  return `$'${word.replace(/[\p{C}\u2028\u2029'\\]/gu, asBytes)}'`;
}
