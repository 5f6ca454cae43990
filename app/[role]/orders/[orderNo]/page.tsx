"use client";
import Link from "next/link";
import { useParams } from "next/navigation";
import type { ReactElement } from "react";
import { Facts, Status, Timeline } from "@/app/_ui/display/display";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { venues } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { orderKinds, orderStatuses, shareSources } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import type { OrderDetail } from "@/server/rulebooks/lof/dealing/detail";
import { OrderWorkingView } from "../order-working";
import { storedConfirmation, storedSecondConfirmation } from "../starting-values";

function OrderActions({ orderNo, status, cancellable, allottable }: OrderDetail): ReactElement {
  return (
    <>
      {cancellable && <CommandButton path="orders.cancel" fixed={{ orderNo }} />}
      {(status === "priced" || status === "confirmed") && (
        <CommandButton
          type="primary"
          path="confirmations.enter"
          fixed={{ orderNo }}
          load={storedConfirmation(orderNo)}
        />
      )}
      {allottable && (
        <CommandButton
          type="primary"
          path="offerings.enter"
          fixed={{ orderNo }}
          load={storedSecondConfirmation(orderNo)}
        />
      )}
    </>
  );
}

function workingTitle(status: OrderDetail["status"]): Text {
  if (status === "registered" || status === "failed") return t("计算过程", "How it was worked out");
  if (status === "subscribed") return t("按一次确认试算", "What it comes to as first confirmed");
  return t("按全额确认试算", "What it comes to if confirmed in full");
}

function Order(order: OrderDetail): ReactElement {
  const say = useSay();
  const { href } = usePortal();
  const { orderNo, kind, status, working } = order;
  return (
    <Page
      title={
        <>
          {say(orderKinds[kind])} {orderNo} <Status value={status} choices={orderStatuses} />
        </>
      }
      actions={<OrderActions {...order} />}
    >
      <div className="columns">
        <div className="stack">
          <Panel>
            <Facts
              facts={[
                [terms.fund, `${order.fund} ${order.fundName}`],
                [terms.account, `${order.account} ${order.holderName}`],
                [terms.distributor, `${order.distributor} · ${say(venues[order.venue])}`],
                [terms.subAccount, order.subAccount],
                [terms.reference, order.reference],
                [terms.applicationDate, order.applicationDate],
                [order.byShares ? terms.appliedShares : terms.appliedAmount, withSeparators(order.applied)],
                [terms.lotDate, order.lotDate],
                [terms.sharesFrom, order.boughtToday ? say(shareSources.todays_purchase) : null],
                [
                  kind === "subscription" ? terms.firstConfirmed : terms.confirmed,
                  order.confirmed && withSeparators(order.confirmed),
                ],
                [terms.allotted, order.allotted && withSeparators(order.allotted)],
                [t("顺延的份额", "Shares deferred"), order.deferredShares && withSeparators(order.deferredShares)],
                [
                  t("顺延自", "Deferred from"),
                  order.deferredFrom && (
                    <Link key="from" href={href(linkTo("orders", { record: order.deferredFrom }))}>
                      {order.deferredFrom}
                    </Link>
                  ),
                ],
                [terms.reason, order.reason && say(order.reason)],
              ]}
            />
          </Panel>
          {working && (
            <Panel title={say(workingTitle(status))}>
              <OrderWorkingView working={working} />
              <div className="muted">{say(order.article)}</div>
            </Panel>
          )}
        </div>
        <Panel title={say("进度", "Timeline")}>
          <Timeline events={order.timeline} />
        </Panel>
      </div>
    </Page>
  );
}

export default function OrderPage(): ReactElement {
  const { orderNo } = useParams<{ orderNo: string }>();
  return <Loaded query={useRead("orders.get", { orderNo }, { live: true })}>{(order) => <Order {...order} />}</Loaded>;
}
