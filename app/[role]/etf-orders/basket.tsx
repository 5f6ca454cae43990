"use client";
import type { ReactElement } from "react";
import { Facts } from "@/app/_ui/display/display";
import { useSay } from "@/app/_ui/shell/locale";
import { fees } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { shareRoutes, substituteFlags } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { EtfEstimate } from "@/server/rulebooks/etf/orders/order-entry";

/** What an order delivers and pays, component by component. */
export function BasketView({
  type,
  mode,
  units,
  basket,
  cash,
  fee,
  shanghaiFee,
  estimatedCash,
  settlementDate,
  hasFailed = false,
}: EtfEstimate & { hasFailed?: boolean }): ReactElement {
  const say = useSay();
  const route =
    mode.cash === "agency" && !hasFailed ? say("（由管理人代收代付）", " (by agency, when the manager sends it)") : "";
  return (
    <div className="stack">
      <Facts
        facts={[
          [t("申赎单位数", "Creation units"), units],
          [t("结算模式", "Settles"), say(shareRoutes[mode.shares]) + (hasFailed ? "" : ` · ${settlementDate}`)],
          [
            type === "creation"
              ? t("应付现金替代", "Substitution to pay")
              : t("应收现金替代", "Substitution to receive"),
            withSeparators(cash) + route,
          ],
          [fees.transferFee, withSeparators(fee)],
          [terms.shanghaiFee, shanghaiFee === "0.00" ? null : withSeparators(shanghaiFee)],
          [terms.estimatedCash, withSeparators(estimatedCash)],
        ]}
      />
      {basket.length > 0 && (
        <div className="scrolling">
          <table className="plain-table">
            <thead>
              <tr>
                <th>{say(terms.components)}</th>
                <th>{say(terms.flag)}</th>
                {[t("应交", "Required"), t("实物", "In kind"), t("现金替代", "In cash"), fees.transferFee].map(
                  (label) => (
                    <th key={label.en} className="figure">
                      {say(label)}
                    </th>
                  ),
                )}
              </tr>
            </thead>
            <tbody>
              {basket.map((line, index) => (
                <tr key={index}>
                  <td>
                    {line.code} {line.name}{" "}
                    {line.isUnmoved && <strong>{say("（未过户，不收费）", "(not delivered, and not charged)")}</strong>}
                  </td>
                  <td>
                    {say(substituteFlags[line.flag])}{" "}
                    {line.price && <span className="muted">{`${line.price} × (1 + ${line.premium})`}</span>}
                  </td>
                  {(["required", "delivered", "cash", "fee"] as const).map((name) => (
                    <td key={name} className="figure">
                      {withSeparators(line[name])}
                    </td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </div>
  );
}
