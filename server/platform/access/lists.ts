import { eq, not, type SQL, sql } from "drizzle-orm";
import { jsonField, literal } from "@/db/expressions";
import { approvals, auditEvents, notices, organisations, users } from "@/db/schema/access";
import { approvalStatuses, roles, userLevels } from "@/lib/choices";
import { type Text, t } from "@/lib/text";
import { type Actor, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";
import { isUnread } from "./inbox";

export const organisationList = defineList({
  title: t("机构", "Organisations"),
  source: () => ({
    from: sql`${organisations}`,
    where: undefined,
    identity: [organisations.id],
    order: [organisations.id],
    columns: {
      code: col.code(organisations.code),
      name: col.text(organisations.name),
      roles: col.choices(organisations.roles, roles, { filter: true }),
      active: col.flag(organisations.active, { filter: true }),
    },
  }),
});

export const userList = defineList({
  title: t("用户", "Users"),
  source: ({ actor }) => ({
    from: sql`${users}`,
    where: isOperator(actor) ? undefined : eq(users.orgId, actor.orgId),
    identity: [users.id],
    order: [users.orgId, users.id],
    columns: {
      login: col.code(users.login),
      name: col.text(users.name),
      organisation: isOperator(actor) ? col.code(firmCode(users.orgId)) : undefined,
      organisationName: isOperator(actor) ? col.text(firmName(users.orgId)) : undefined,
      level: col.choice(users.level, userLevels, { filter: true }),
      active: col.flag(users.active, { filter: true }),
      hasTotp: col.flag(users.hasTotp),
      lockedOut: col.flag(sql`coalesce(${users.lockedUntil} > now(), false)`),
    },
  }),
});

type DetailText = (procedure: string, detail: Record<string, unknown>) => Text;

/** The operator reviews who did what. A firm's own drafts and inputs stay its own. */
const ifOwn = ({ orgId }: Actor, value: SQL): SQL => sql`case when ${auditEvents.orgId} = ${orgId} then ${value} end`;

export const auditList = (detailText: DetailText) =>
  defineList({
    title: t("操作日志", "Audit trail"),
    source: ({ actor }) => ({
      from: sql`${auditEvents}`,
      where: isOperator(actor) ? not(auditEvents.isCopy) : eq(auditEvents.orgId, actor.orgId),
      identity: [auditEvents.id],
      order: [sql`${auditEvents.id} desc`],
      dateColumn: "time",
      columns: {
        time: col.moment(auditEvents.at),
        organisation: isOperator(actor) ? col.text(firmName(auditEvents.orgId)) : undefined,
        login: col.code(auditEvents.login),
        checker: col.code(auditEvents.checkerLogin),
        action: col.words(auditEvents.title),
        procedure: col.code(auditEvents.procedure, { exportOnly: true }),
        detail: col.text(ifOwn(actor, sql`${auditEvents.detail}::text`), { exportOnly: true }),
        requestId: col.code(auditEvents.requestId, { exportOnly: true }),
        recordedAt: col.moment(sql`date_trunc('second', ${auditEvents.recordedAt})::timestamp`, { exportOnly: true }),
        summary: col.words(ifOwn(actor, sql`jsonb_build_array(${auditEvents.procedure}, ${auditEvents.detail})`), {
          inWords: (json) => detailText(...(json as Parameters<DetailText>)),
        }),
      },
    }),
  });

export const inboxList = defineList({
  title: t("通知", "Inbox"),
  source: (ctx) => ({
    from: sql`${notices}`,
    where: eq(notices.orgId, ctx.actor.orgId),
    identity: [notices.id],
    order: [sql`${notices.id} desc`],
    dateColumn: "time",
    columns: {
      id: col.id(notices.id),
      time: col.moment(notices.at),
      message: col.words(notices.message),
      unread: col.flag(isUnread(ctx), { filter: true }),
      page: col.link(notices.page),
    },
  }),
});

const userName = (id: typeof approvals.makerId | typeof approvals.checkerId): SQL =>
  sql`(select ${users.name} from ${users} where ${users.id} = ${id})`;

export const approvalList = defineList({
  title: t("复核", "Four-eyes checks"),
  source: ({ actor }) => ({
    from: sql`${approvals}`,
    where: eq(approvals.orgId, actor.orgId),
    identity: [approvals.id],
    order: [sql`${approvals.status} <> ${literal(approvalStatuses, "pending")}`, sql`${approvals.id} desc`],
    dateColumn: "time",
    columns: {
      id: col.id(approvals.id),
      time: col.moment(approvals.madeAt),
      action: col.words(approvals.title),
      maker: col.text(userName(approvals.makerId)),
      status: col.choice(approvals.status, approvalStatuses, { filter: true, shownAfter: "time" }),
      checker: col.text(userName(approvals.checkerId)),
      comment: col.text(approvals.comment),
      summary: col.words(jsonField(approvals.effect, "summary"), { shownAfter: "action" }),
      procedure: col.code(approvals.procedure, { hidden: true }),
      page: col.link(approvals.page),
    },
  }),
});
