// The targets that the figures are held to.
import { figure } from "./markdown.js";
import { keysOf } from "./records.js";

export interface Goal {
  name: string;
  value: number;
  shown: string;
  target: string;
  reached: boolean;
}

const RATIO_TARGETS = {
  encryptVsSeal: 3000,
  batchEncryptVsRsa: 100,
  addDecryptVsRsa: 5000,
  wideFoldVsScalar: 3,
  liveVsPlain: 0.6,
  backlogVsPlain: 0.3,
  clusterVsSingle: 0.5,
  fleetVsBatchedPlain: 0.5,
  liveVsBatchedPlain: 0.7,
  provedEncryptVsPrio3: 40,
  provedVerifyVsPrio3: 60,
  taggedVsMasked: 0.5,
  wideDecryptVsSeal: 1,
  roundVsReleased: 3,
  runVsReleased: 3,
};

export type RatioName = keyof typeof RATIO_TARGETS;

export function ratioGoals<Name extends RatioName>(ratios: Record<Name, number>): Goal[] {
  return keysOf(ratios).map((name) => ({
    name: `\`${name}\``,
    value: ratios[name],
    shown: figure(ratios[name]),
    target: `at least ${figure(RATIO_TARGETS[name])}`,
    reached: ratios[name] >= RATIO_TARGETS[name],
  }));
}

export function goalUnder(name: string, value: number, limit: number, show: (value: number) => string): Goal {
  return { name, value, shown: show(value), target: `under ${show(limit)}`, reached: value < limit };
}

export function stateGoals(goals: Goal[]): string {
  return goals.map(({ name, shown, target }) => `- ${name}: **${shown}** (target: ${target})`).join("\n");
}
