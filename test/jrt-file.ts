import { writeDataFile } from "@/server/files/jrt0017/write";

let serial = 0;

/** A distributor's file, with what every record carries filled in. */
export function jrtFile(creator, day, type, records, { version = "22", receiver = "99" } = {}) {
  const date = day.replaceAll("-", "");
  const common = () => ({
    AppSheetSerialNo: `N${++serial}`,
    DistributorCode: creator,
    TransactionDate: date,
    TransactionTime: "100000",
  });
  return writeDataFile(
    { version, creator, receiver, date },
    type,
    records.map((record) => ({ ...common(), ...record })),
  );
}
