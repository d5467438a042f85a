// The commands for studying the paper's scheme.
import { PAPER_CODES } from "@blindsum/mceliece/sizes";
import { type Command, Option } from "commander";
import { add, group } from "./spec.js";

export function addPaper(program: Command): void {
  const paper = group(program, {
    usage: "paper",
    does: "study the paper's scheme, which hides nothing",
    example: "paper example",
  });
  add(paper, {
    usage: "example",
    does: "compute the paper's worked example, step by step",
    example: "paper example",
  }).action(async () => (await import("../commands/paper-example.js")).paperExample());

  add(paper, {
    usage: "break",
    does: "recover a plaintext from the public key and the ciphertext alone",
    options: [
      new Option("--code <name>", "the code").choices([...PAPER_CODES.keys()]).default("goppa-3488"),
      new Option("--message <text>", "what to encrypt and recover"),
    ],
    example: "paper break --message 'meet at noon'",
  }).action(async (flags) => (await import("../commands/paper-break.js")).paperBreak(flags));
}
