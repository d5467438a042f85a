// The one WebAssembly instance of a thread, and the way in and out of its memory. All circuits share it, since each
// instance reserves gigabytes of address space.
import type { CompiledCircuit } from "./compile.js";
import { KERNELS } from "./kernels.generated.js";
import { checkSize } from "./limits.js";

type Address = number;

/** What a kernel that can refuse returns, as assembly/prio3.ts numbers it. 0 is success. */
export const REFUSALS = [undefined, "modulus_overflow", "root_of_unity", "proof_failed"] as const;
type Status = 0 | 1 | 2 | 3;

/** assembly/index.ts. Results come first among the arguments. */
// biome-ignore format: a line for each
export interface Kernels {
  readonly memory: WebAssembly.Memory;
  take(bytes: number): Address;
  keep(): void;
  wipe(): void;
  wipeKept(): void;
  belowModulus(vec: Address, length: number): 0 | 1;
  vecAdd(out: Address, x: Address, y: Address, length: number): void;
  vecSub(out: Address, x: Address, y: Address, length: number): void;
  vecScaleAdd(out: Address, scalar: Address, x: Address, y: Address, length: number): void;
  innerProduct(out: Address, x: Address, y: Address, length: number): void;
  expand(out: Address, seed: Address, seedLength: number, dst: Address, dstLength: number, binder: Address,
    binderLength: number, bytes: number, elements: number): void;
  useCircuit(measLen: number, outputLen: number, chunkLength: number, gadgetCalls: number, wirePolyLen: number,
    tables: Address, constraints: Address, outputs: Address, dst: Address, dstLength: number): void;
  shard(publicShare: Address, leaderInputShare: Address, output: Address, meas: Address, nonce: Address,
    helperInputShare: Address, leaderBlind: Address, proveSeed: Address): Status;
  verifyInit(outShare: Address, correctedSeed: Address, verifierShare: Address, verifyKey: Address, aggId: number,
    nonce: Address, publicShare: Address, inputShare: Address): Status;
  verifierSharesToMessage(message: Address, leaderShare: Address, helperShare: Address): Status;
  helperOutShare(outShare: Address, share: Address): void;
}

/** A loop copies this much sooner than a view can be made. */
const SHORT_BYTES = 64;

let started: Kernels | undefined;
let view = new Uint8Array(0);
let circuitInUse: CompiledCircuit | undefined;

/** Started at first use, so that a program that never needs it does not need WebAssembly. */
function instance(): Kernels {
  started ??= new WebAssembly.Instance(new WebAssembly.Module(KERNELS)).exports as unknown as Kernels;
  return started;
}

function heap(): Uint8Array {
  // Growing the memory empties every view of it.
  if (view.length === 0) view = new Uint8Array(instance().memory.buffer);
  return view;
}

export function copyIn(bytes: Uint8Array): Address {
  const address = instance().take(bytes.length);
  heap().set(bytes, address);
  return address;
}

/**
 * A copy with a buffer of its own, so that passing one result on never passes another with it. A long buffer costs as
 * much as dozens of products, so a caller may give the place `into` which the copy goes.
 */
export function copyOut(address: Address, size: number, into?: Uint8Array): Uint8Array {
  const memory = heap();
  const copy = into ?? new Uint8Array(size);
  checkSize("the place for a result", copy, size);
  if (size > SHORT_BYTES) copy.set(memory.subarray(address, address + size));
  else for (let i = 0; i < size; i++) copy[i] = memory[address + i]!;
  return copy;
}

/** Runs `work`, and then wipes all that it put into the instance's memory, however it ended. */
export function wiping<Result>(work: (kernels: Kernels) => Result): Result {
  const kernels = instance();
  try {
    return work(kernels);
  } finally {
    kernels.wipe();
  }
}

/** Makes `circuit` the one that the kernels work on. Call it outside `wiping`. */
export function useCircuit(circuit: CompiledCircuit): void {
  if (circuit === circuitInUse) return;
  circuitInUse = undefined;
  const kernels = instance();
  kernels.wipeKept();
  kernels.useCircuit(
    circuit.measLen,
    circuit.outputLen,
    circuit.chunkLength,
    circuit.gadgetCalls,
    circuit.wirePolyLen,
    copyIn(circuit.tables),
    copyIn(circuit.constraints),
    copyIn(circuit.outputs),
    copyIn(circuit.dst),
    circuit.dst.length,
  );
  kernels.keep();
  circuitInUse = circuit;
}
