/** Reads XML in pieces. Entities are never expanded, and nothing outside the document is opened. */
import { SaxesParser } from "saxes";
import { INPUT_LIMITS } from "../options.js";
import { badInput } from "../rows/row.js";

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Elements go by their names without a prefix. `parent` is empty for the root. */
export interface XmlListener {
  open?(element: string, attributes: Attributes, parent: string): void;
  /** `text` is what stands after the element's last child. */
  close?(element: string, text: string, parent: string): void;
}

export class XmlReader {
  readonly #name: string;
  readonly #parser = new SaxesParser();
  #charactersSinceTag = 0;

  constructor(name: string, listener: XmlListener) {
    this.#name = name;
    const path: string[] = [];
    let text = "";
    const addText = (more: string): void => {
      text += more;
    };
    this.#parser.on("text", addText);
    this.#parser.on("cdata", addText);
    this.#parser.on("opentag", (tag) => {
      const element = tag.name.slice(tag.name.indexOf(":") + 1);
      listener.open?.(element, tag.attributes, path.at(-1) ?? "");
      if (path.push(element) > INPUT_LIMITS.xmlNesting) {
        throw this.#fault(`its XML is more than ${INPUT_LIMITS.xmlNesting} levels deep`);
      }
      text = "";
      this.#charactersSinceTag = 0;
    });
    this.#parser.on("closetag", () => {
      const element = path.pop() ?? "";
      listener.close?.(element, text, path.at(-1) ?? "");
      text = "";
    });
    this.#parser.on("doctype", () => {
      throw badInput(`${name} has a DOCTYPE, whose entities are never expanded; remove it`);
    });
    this.#parser.on("error", (error) => {
      throw this.#fault(`its XML is broken or cut off (${error.message.replace(/^[\d:]+ |\.$/g, "").slice(0, 100)})`);
    });
  }

  get line(): number {
    return this.#parser.line;
  }

  push(text: string): void {
    this.#charactersSinceTag += text.length;
    if (this.#charactersSinceTag > INPUT_LIMITS.rowCharacters) {
      throw this.#fault(`an XML element is longer than ${INPUT_LIMITS.rowCharacters} characters`);
    }
    this.#parser.write(text);
  }

  end(): void {
    this.#parser.close();
  }

  #fault(problem: string): Error {
    return badInput(`${this.#name}, line ${this.line}: ${problem}; export it again`);
  }
}
