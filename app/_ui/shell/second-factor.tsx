"use client";
import { Alert, Button } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { renderSVG } from "uqr";
import { CommandDialog } from "@/app/_ui/forms/command-dialog";
import { useSay } from "./locale";
import { usePortal, useRead } from "./portal";

export function EnrolDialog({ onClose }: { onClose: () => void }): ReactNode {
  const say = useSay();
  const { session } = usePortal();
  const [opened] = useState(Date.now);
  const { data } = useRead("common.totp.propose", {}, { once: true, instance: opened });
  if (!data) return null;
  const uri = `otpauth://totp/Jiesuan:${encodeURIComponent(session.login)}?issuer=Jiesuan&secret=${data.key}`;
  const picture = `data:image/svg+xml,${encodeURIComponent(renderSVG(uri, { border: 2 }))}`;
  return (
    <CommandDialog
      path="common.totp.enrol"
      fixed={{ secret: data.key }}
      onClose={onClose}
      preview={() => (
        <div className="row">
          <span
            role="img"
            aria-label={say("二维码", "QR code")}
            className="qr-code"
            style={{ backgroundImage: `url("${picture}")` }}
          />
          <span className="muted">
            {say(
              "用身份验证器应用扫码或录入密钥，再填写它显示的 6 位口令。",
              "Scan it with an authenticator app, or type the key. Then enter the six digits that it shows.",
            )}
          </span>
        </div>
      )}
    />
  );
}

/** In place of every page, until the user has the second factor that its firm requires. */
export function EnrolmentRequired(): ReactElement {
  const say = useSay();
  const [open, setOpen] = useState(false);
  return (
    <>
      <Alert
        type="warning"
        title={say(
          "贵机构要求使用动态口令，请先启用。",
          "Your firm requires one-time codes. Turn them on to go further.",
        )}
        action={
          <Button type="primary" onClick={() => setOpen(true)}>
            {say("启用动态口令", "Turn on one-time codes")}
          </Button>
        }
      />
      {open && <EnrolDialog onClose={() => setOpen(false)} />}
    </>
  );
}
