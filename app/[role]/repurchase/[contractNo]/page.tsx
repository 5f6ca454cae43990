"use client";
import { Alert } from "antd";
import { useParams } from "next/navigation";
import type { ReactElement, ReactNode } from "react";
import { Facts, Status, Timeline, Working } from "@/app/_ui/display/display";
import { feeLines, netLine, sharesText } from "@/app/_ui/display/fee-lines";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";
import { roles } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { corporateActionKinds, entitlementRoutes } from "@/lib/corporate-action-choices";
import { withSeparators } from "@/lib/figures";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { bookStatuses, repurchaseSides, repurchaseTradeTypes } from "@/lib/rulebooks/repurchase/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { ContractDetail } from "@/server/rulebooks/repurchase/detail";
import { ApplyButton } from "../../applications/apply-button";

const TERMINABLE: ContractDetail["status"][] = ["open", "due_soon", "overdue"];

const sharesIfAny = (quantity: string): string | undefined =>
  /[1-9]/.test(quantity) ? sharesText(quantity) : undefined;

function TradePanels({ trades, quantity, parValue }: ContractDetail): ReactNode {
  const say = useSay();
  return trades.flatMap(({ tradeNo, type, rates, sides }, index) =>
    keysOf(repurchaseSides).map((party) => {
      if (!rates || !sides) return null;
      const figures = sides[party];
      const side = figures.clearingAmount.startsWith("-") ? "buyer" : "seller";
      const lines = [
        { label: say(terms.clearingAmount), figure: figures.clearingAmount },
        ...feeLines({ ...figures, side, quantity, parValue, rates }, say),
        netLine(figures.netAmount, say),
      ];
      return (
        <Panel
          key={index + party}
          title={`${say(repurchaseTradeTypes[type])} ${tradeNo} · ${say(repurchaseSides[party])}`}
        >
          <Working lines={lines} />
          <div className="muted">{say(repurchaseGuide(3))}</div>
        </Panel>
      );
    }),
  );
}

function Entitlements({ entitlements }: ContractDetail): ReactElement {
  const say = useSay();
  return (
    <Panel title={say("权益", "Entitlements")}>
      {entitlements.length === 0 && <span className="muted">{say("还没有权益。", "None has arisen yet.")}</span>}
      <table className="plain-table">
        <tbody>
          {entitlements.map(({ kind, recordDate, account, amount, isCash, route }, index) => (
            <tr key={index}>
              <td>{recordDate}</td>
              <td>{say(corporateActionKinds[kind])}</td>
              <td>{account}</td>
              <td className="figure">{isCash ? withSeparators(amount) : sharesText(amount)}</td>
              <td className="figure">
                <Status value={route} choices={entitlementRoutes} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </Panel>
  );
}

function Contract(contract: ContractDetail): ReactElement {
  const say = useSay();
  const { number: contractNo, status, repurchaseAmount, close, cover } = contract;
  const frozenShares = sharesIfAny(contract.frozenQuantity);
  const actions = (
    <>
      {contract.mayRelease && (
        <ApplyButton type={frozenShares ? "default" : "primary"} form="repurchase.release" data={{ contractNo }} />
      )}
      {TERMINABLE.includes(status) && <CommandButton danger path="repurchase.terminate" fixed={{ contractNo }} />}
    </>
  );
  return (
    <Page
      title={
        <>
          {contractNo} <Status value={status} choices={bookStatuses} />
        </>
      }
      actions={actions}
    >
      {contract.mayRelease && frozenShares && (
        <Alert
          type="warning"
          showIcon
          title={say(
            "留存资产须待司法冻结解除后方可划转。",
            "The retained assets can be released only once the court's freeze is lifted.",
          )}
        />
      )}
      <div className="columns">
        <div className="stack">
          <Panel>
            <Facts
              facts={[
                [roles.broker, contract.broker],
                [terms.account, contract.client],
                [terms.security, contract.security],
                [terms.quantity, sharesText(contract.quantity)],
                [t("司法冻结中", "Under a court's freeze"), frozenShares],
                [terms.seizedShares, sharesIfAny(contract.seizedQuantity)],
                [terms.initialAmount, `${withSeparators(contract.initialAmount)} · ${contract.initialDate}`],
                [terms.dueDate, contract.dueDate],
                [terms.repurchaseAmount, repurchaseAmount && withSeparators(repurchaseAmount)],
                [
                  terms.cover,
                  cover &&
                    close &&
                    say(
                      `${cover}（按 ${close.date} 的收盘价 ${close.price}）`,
                      `${cover}, at the close of ${close.date}: ${close.price}`,
                    ),
                ],
              ]}
            />
          </Panel>
          <Entitlements {...contract} />
          <TradePanels {...contract} />
        </div>
        <Panel title={say("进度", "Timeline")}>
          <Timeline events={contract.timeline} />
        </Panel>
      </div>
    </Page>
  );
}

export default function ContractPage(): ReactElement {
  const { contractNo } = useParams<{ contractNo: string }>();
  return (
    <Loaded query={useRead("repurchase.get", { contractNo }, { live: true })}>
      {(contract) => <Contract {...contract} />}
    </Loaded>
  );
}
