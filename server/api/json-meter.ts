/** How much JSON a request may hold. Parsed, a few bytes such as `{},` take twenty times the memory, so bytes alone are no bound. */
export type Allowance = {
  bytes: number;
  /** Objects and arrays. */
  containers: number;
  /** Members of objects and items of arrays. */
  values: number;
  /** Of any one string. */
  textBytes: number;
};

/** The deepest real input, a row of a form within an application, is at 4. */
export const MAX_DEPTH = 16;
/** Different field names. The rows of a batch repeat the same few. */
export const MAX_NAMES = 500;

export type Excess = keyof Allowance | "depth" | "names";

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

const FNV_PRIME = 0x01000193;

/** Measures JSON as it arrives, without parsing it. Whether it is well formed is left to the parser. */
export class JsonMeter {
  private bytes = 0;
  private containers = 0;
  private values = 0;
  private depth = 0;
  private isInText = false;
  private isEscaped = false;
  private textBytes = 0;
  /** FNV-1a of the latest string. The seed is random, so that names cannot be chosen to count as one. */
  private textHash = 0;
  private readonly seed = Math.floor(Math.random() * 2 ** 31);
  private readonly nameHashes = new Set<number>();

  constructor(private readonly allowance: Allowance) {}

  /** Takes the next piece, and names the first limit that has been passed. */
  add(chunk: Uint8Array): Excess | undefined {
    this.bytes += chunk.length;
    if (this.bytes > this.allowance.bytes) return "bytes";
    for (let at = 0; at < chunk.length; at += 1) {
      const byte = chunk[at] as number;
      const excess = this.isInText ? this.addToText(byte) : this.addToStructure(byte);
      if (excess) return excess;
    }
    return undefined;
  }

  private addToText(byte: number): Excess | undefined {
    if (byte === QUOTE && !this.isEscaped) {
      this.isInText = false;
      return undefined;
    }
    this.isEscaped = byte === BACKSLASH && !this.isEscaped;
    this.textHash = Math.imul(this.textHash ^ byte, FNV_PRIME);
    this.textBytes += 1;
    return this.textBytes > this.allowance.textBytes ? "textBytes" : undefined;
  }

  private addToStructure(byte: number): Excess | undefined {
    switch (byte) {
      case QUOTE:
        this.isInText = true;
        this.textBytes = 0;
        this.textHash = this.seed;
        return undefined;
      case COLON:
        return this.nameHashes.add(this.textHash).size > MAX_NAMES ? "names" : undefined;
      case COMMA:
        this.values += 1;
        return this.values > this.allowance.values ? "values" : undefined;
      case OPEN_ARRAY:
      case OPEN_OBJECT:
        this.depth += 1;
        this.containers += 1;
        if (this.depth > MAX_DEPTH) return "depth";
        return this.containers > this.allowance.containers ? "containers" : undefined;
      case CLOSE_ARRAY:
      case CLOSE_OBJECT:
        this.depth -= 1;
        return undefined;
      default:
        return undefined;
    }
  }
}
