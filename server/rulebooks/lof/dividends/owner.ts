import { ne } from "drizzle-orm";
import { dividends } from "@/db/schema/lof-events";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { openRows } from "@/server/settlement/commitments/pending";

export const dividendOwner: Owner = {
  label: t("分红", "a dividend"),
  open: () =>
    openRows({
      from: dividends,
      where: ne(dividends.status, "paid"),
      reference: dividends.id,
      places: [{ assetId: dividends.fundId }],
    }),
};
