import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { BlindsumError, reportedCode } from "@blindsum/core/errors";
import { builtFile } from "@blindsum/node";
import type { FromChild, Role, ToChild } from "./child.js";

/** One of the processes of a local system. */
export class Child {
  readonly #process: ChildProcess;
  readonly #exited: Promise<unknown>;
  readonly #inbox: FromChild[] = [];
  #wake: () => void = () => {};

  /** It loads its role's code, and waits to be sent the options. `onFailure` is called if it fails or exits before `stop`. */
  constructor(role: Role["role"], onFailure: (error: BlindsumError) => void) {
    this.#process = fork(builtFile("child.js"), [role], {
      stdio: ["ignore", "ignore", "inherit", "ipc"],
      // These servers are seldom busy, so a small young generation saves memory and costs no time.
      execArgv: ["--max-semi-space-size=4"],
    });
    this.#exited = once(this.#process, "exit").catch(() => {});
    void this.#exited.then(() =>
      onFailure(new BlindsumError("child_failed", `the ${role} process ended unexpectedly`)),
    );
    this.#process.on("message", (message: FromChild) => {
      if (message.type === "failed") onFailure(new BlindsumError(reportedCode(message.code), message.message));
      else this.#inbox.push(message);
      this.#wake();
    });
  }

  get pid(): number | undefined {
    return this.#process.pid;
  }

  send(message: ToChild): void {
    this.#process.send(message, () => {});
  }

  /** The child's next message, which the caller knows the type of. */
  async next<Type extends FromChild["type"]>(): Promise<Extract<FromChild, { type: Type }>> {
    while (this.#inbox.length === 0) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    return this.#inbox.shift() as Extract<FromChild, { type: Type }>;
  }

  /** Its folder is about to be removed, so it has nothing to finish. */
  async stop(): Promise<void> {
    this.#process.kill("SIGKILL");
    await this.#exited;
  }
}
