/** Which group each device of a recording is in. A device enrols in one, so all its rows must name the same. */
import { BlindsumError, quote } from "@blindsum/core/errors";
import type { InputFile } from "../rows/input-file.js";

export class Memberships {
  /** By the device's name, or by its file's path where that is the device. */
  readonly #devices = new Map<string, { group: string; where: string }>();

  add(device: string | undefined, group: string, file: InputFile, line: number): void {
    const known = this.#devices.get(device ?? file.path);
    if (known?.group === group) return;
    const where = `${file.name}, line ${line}`;
    if (!known) {
      this.#devices.set(device ?? file.path, { group, where });
      return;
    }
    const [who, remedy] =
      device === undefined
        ? ["the file is one device, which", "name the column of devices with --device-column"]
        : [`device ${quote(device)}`, "correct one of the rows, or give each of the two a name of its own"];
    throw new BlindsumError(
      "bad_group",
      `${where}: ${who} is in group ${quote(group)} here, and in ${quote(known.group)} in ${known.where}; ` +
        `a device is in one group, so ${remedy}`,
    );
  }

  groupOf({ device, path }: { device: string | undefined; path: string }): string | undefined {
    return this.#devices.get(device ?? path)?.group;
  }
}
