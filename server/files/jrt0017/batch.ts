import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { isZip, requireUnpackable } from "../zip";
import { unpackedSize, zipEntries } from "../zip-entries";
import { type DataFile, type IndexFile, isJrtFile, readJrtFile } from "./read";

export type Batch = {
  files: (DataFile & { name: string })[];
  /** Listed files of types that are not read here, such as R1. */
  skipped: string[];
};

type NamedFile = { name: string; content: Uint8Array };

const JRT_NAME = /^OF[A-Z]_.*\.TXT$/i;

const baseName = (path: string): string => path.replace(/^.*[\\/]/, "");

const badBatch = (message: Text): Refusal => new Refusal("BAD_JRT_BATCH", message);

/** The JR/T files in a zip, by name. Damage to any entry, even one that is not read, refuses the batch. */
async function unzip(bytes: Uint8Array): Promise<NamedFile[]> {
  try {
    const entries = await zipEntries(bytes);
    requireUnpackable(unpackedSize(entries));
    return [...entries.values()]
      .map((entry) => ({ name: baseName(entry.name), content: entry.whole() }))
      .filter(({ name }) => JRT_NAME.test(name));
  } catch (error) {
    throw error instanceof Refusal && error.detail.code === "FILE_UNREADABLE" ? badBatch(error.detail.message) : error;
  }
}

export async function isJrtZip(bytes: Uint8Array): Promise<boolean> {
  if (!isZip(bytes)) return false;
  const entries = await zipEntries(bytes);
  return [...entries.values()].some(({ name }) => JRT_NAME.test(baseName(name)));
}

function readNamed(name: string, content: Uint8Array): DataFile | IndexFile {
  try {
    return readJrtFile(content);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { code, message, ...rest } = error.detail;
    throw new Refusal(code, t(`${name} ${message.zh}`, `${name}: ${message.en}`), rest);
  }
}

const isKnownType = (name: string): boolean => /^OFD_.*_\d{8}_0[1-8](_\d{3})?\.TXT$/i.test(name);

/** The index is the sign that a batch is complete, so a zip needs one, and must hold what it lists and no more. */
async function readZip(bytes: Uint8Array): Promise<Batch> {
  const entries = await unzip(bytes);
  const indexes = entries
    .filter(({ name }) => !/^OFD/i.test(name))
    .map(({ name, content }) => readNamed(name, content));
  if (indexes.length === 0)
    throw badBatch(t("压缩包中没有索引文件（OFI_….TXT）。", "The zip has no index file (OFI_….TXT)."));
  const listed = indexes.flatMap((index) => (index.kind === "index" ? index.names : []));
  const data = entries.filter(({ name }) => isKnownType(name));
  const same = (name: string, other: string): boolean => name.toUpperCase() === other.toUpperCase();

  const missing = listed.find((name) => isKnownType(name) && data.filter((file) => same(name, file.name)).length !== 1);
  if (missing)
    throw badBatch(
      t(
        `索引列出了 ${missing}，但压缩包中没有它，或不止一个。`,
        `The index lists ${missing}, and the zip does not hold exactly one.`,
      ),
    );
  const unlisted = data.find(({ name }) => !listed.some((other) => same(name, other)));
  if (unlisted) throw badBatch(t(`${unlisted.name} 不在索引中。`, `${unlisted.name} is not in the index.`));
  const files = data.map(({ name, content }) => ({ ...asData(readNamed(name, content)), name }));
  return {
    files: files.sort(
      (first, second) => first.type.localeCompare(second.type) || first.name.localeCompare(second.name),
    ),
    skipped: listed.filter((name) => !isKnownType(name)),
  };
}

function asData(file: DataFile | IndexFile): DataFile {
  if (file.kind === "data") return file;
  throw badBatch(
    t(
      "这是索引文件。请上传数据文件，或把索引和数据文件一起压缩后上传。",
      "This is an index. Send a data file, or zip the index with its data files.",
    ),
  );
}

/** One data file, or a zip of several with their index. */
export async function readBatch(name: string, bytes: Uint8Array): Promise<Batch> {
  if (isZip(bytes)) return readZip(bytes);
  if (!isJrtFile(bytes))
    throw badBatch(
      t("这不是 JR/T 0017 文件：第一行应为 OFDCFDAT。", "This is not a JR/T 0017 file, whose first line is OFDCFDAT."),
    );
  return { files: [{ ...asData(readNamed(name, bytes)), name }], skipped: [] };
}
