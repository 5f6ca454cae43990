"use client";
import { Alert, Button, Modal } from "antd";
import Link from "next/link";
import type { ReactElement, ReactNode } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import { Facts, Status } from "@/app/_ui/display/display";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { type Preview, useConfirmation, useDryRun } from "@/app/_ui/forms/confirmation";
import { ConfirmationFooter, DoubtsView } from "@/app/_ui/forms/confirmation-footer";
import { EffectToConfirm, EffectView } from "@/app/_ui/forms/effect-view";
import { FieldValues } from "@/app/_ui/forms/field-values";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded } from "@/app/_ui/shell/page-frame";
import { addressOf, usePortal, useRead } from "@/app/_ui/shell/portal";
import { approvalStatuses } from "@/lib/choices";
import type { PageLink } from "@/lib/page-links";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { ApprovalDetail } from "@/server/platform/commands/approvals";

function StoredFile({ fileId }: { fileId: string }): ReactElement {
  const { data } = useRead("common.files.get", { fileId }, { once: true });
  return (
    <DownloadButton size="small" path="common.files.get" input={{ fileId }}>
      {data?.name ?? "…"}
    </DownloadButton>
  );
}

/** A firm with several roles has one list of checks, so a result opens under the role in which it was requested. */
export function ResultLink({ procedure, page }: { procedure: string; page: PageLink }): ReactElement {
  const say = useSay();
  const { role, session } = usePortal();
  const madeAs = session.roles.find((own) => procedure.startsWith(`${own}.`)) ?? role;
  return (
    <Link href={addressOf(madeAs, page)} prefetch={false}>
      {say("查看结果", "See the result")}
    </Link>
  );
}

/** Who asked for what, and how it ended. */
function Request(approval: ApprovalDetail): ReactElement {
  const say = useSay();
  const { id, procedure, maker, madeAt, comment, result, page, fields, values, effect } = approval;
  const isBatch = procedure.endsWith(".submit") && !procedure.startsWith("common.");
  // The effect's first table shows a batch's rows. They are listed here too only where that table was cut short.
  const [batch] = isBatch ? (effect?.tables ?? []) : [];
  const entered = batch && batch.rows.length === batch.count ? [] : fields;
  return (
    <>
      {result && (
        <Alert type="success" title={say(result)} action={page && <ResultLink procedure={procedure} page={page} />} />
      )}
      {comment && <Alert type="warning" title={comment} />}
      <Facts
        facts={[
          [terms.maker, `${maker} · ${madeAt}`],
          [t("记录号", "Record"), id],
        ]}
      />
      <FieldValues fields={entered} values={values} file={(fileId) => <StoredFile fileId={fileId} />} />
    </>
  );
}

type EffectsProps = { made: ApprovalDetail["effect"]; preview: Preview };

/** A checker sees what approval would do now. Anyone else, or a checker who would be refused, sees what the maker saw. */
function Effects({ made, preview }: EffectsProps): ReactNode {
  const say = useSay();
  const changed = preview.refusal?.effect;
  const isLive = preview.effect !== undefined || preview.isChecking;
  return (
    <>
      <EffectToConfirm preview={preview} />
      {changed && <EffectView effect={changed} heading={say("现在的结果", "What it would do now")} />}
      {!isLive && made && (
        <>
          <EffectView effect={made} heading={say("经办人所见", "What its maker saw")} />
          <DoubtsView doubts={made.doubts} doubtCount={made.doubtCount} />
        </>
      )}
    </>
  );
}

export function ReviewDialog({ id, onClose }: { id: string; onClose: () => void }): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const query = useRead("common.approvals.get", { id });
  const approval = query.data;
  const isPending = approval?.status === "pending";
  const mayDecide = isPending && !approval.isMine && may("common.approvals.approve");
  const preview = useDryRun("common.approvals.approve", mayDecide ? { id } : undefined);
  const confirmation = useConfirmation("common.approvals.approve", preview);

  async function approve(): Promise<void> {
    if (await confirmation.confirm({ id })) onClose();
  }
  const title = approval && (
    <>
      {say(approval.title)} <Status value={approval.status} choices={approvalStatuses} />
    </>
  );
  const footer = (
    <ConfirmationFooter preview={preview} confirmation={confirmation} refusal={preview.refusal ?? confirmation.refusal}>
      {isPending && approval.isMine && (
        <>
          <span className="muted">{say("须由另一人复核。", "A colleague must check this.")}</span>
          <CommandButton path="common.approvals.withdraw" fixed={{ id }} />
        </>
      )}
      {mayDecide && preview.refusal && <Button onClick={preview.checkAgain}>{say("重新核对", "Check again")}</Button>}
      {mayDecide && (
        <>
          <CommandButton danger path="common.approvals.reject" fixed={{ id }} record={say(approval.title)} />
          <Button type="primary" disabled={!confirmation.isReady} loading={confirmation.sending} onClick={approve}>
            {say("复核通过", "Approve")}
          </Button>
        </>
      )}
    </ConfirmationFooter>
  );
  return (
    <Modal open width={920} style={{ top: 48 }} title={title} onCancel={onClose} footer={footer}>
      <div className="stack">
        <Loaded query={query}>
          {(loaded) => (
            <>
              <Request {...loaded} />
              <Effects made={loaded.effect} preview={preview} />
            </>
          )}
        </Loaded>
      </div>
    </Modal>
  );
}
