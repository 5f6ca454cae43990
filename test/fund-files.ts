import { readJrtFile } from "@/server/files/jrt0017/read";
import { fd, SH } from "./base-market";
import { jrtFile } from "./jrt-file";

// The distributor D's side of the JR/T 0017 exchange.

export const send = async (m, type, records, options = {}) =>
  m.call("d", "distributor.files.send", {
    fileId: await m.file("d", jrtFile("D", await m.today(), type, records, options)),
  });

/** One file's bytes, or without a type the day's zip, or the code of the refusal. */
export async function download(m, date, fileType = undefined, registrar = "99") {
  const response = await m.download("d", "distributor.files.outgoing", {
    input: JSON.stringify({ date, registrar, fileType }),
  });
  return response.ok ? Buffer.from(await response.arrayBuffer()) : (await response.json()).refusal.code;
}

export const recordsOf = async (m, date, fileType, registrar = "99") =>
  readJrtFile(await download(m, date, fileType, registrar)).records;

export const order = (AppSheetSerialNo, BusinessCode, more) => ({
  AppSheetSerialNo,
  BusinessCode,
  FundCode: SH,
  TAAccountID: fd,
  ...more,
});
