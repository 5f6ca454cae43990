"use client";
import { useQuery, useQueryClient } from "@tanstack/react-query";
import { App, Button, Dropdown, Select } from "antd";
import Link from "next/link";
import { useRouter, useSelectedLayoutSegment } from "next/navigation";
import { type ReactElement, type ReactNode, useEffect, useRef, useState } from "react";
import { callQuery } from "@/app/_ui/api/client";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { CommandDialog } from "@/app/_ui/forms/command-dialog";
import { DialogHost } from "@/app/_ui/forms/dialog-host";
import { logOutAndLeave } from "@/app/login/navigation";
import NotFound from "@/app/not-found";
import { type Role, roles, userLevels } from "@/lib/choices";
import { linkTo, type PageName } from "@/lib/links";
import type { Session } from "@/server/platform/access/session-summary";
import { FindBox } from "./find-box";
import { LanguageSwitch, useSay } from "./locale";
import { menu, menuItemOf } from "./menu";
import { addressOf, PortalContext, REFRESH_MS, usePortal } from "./portal";
import { SandboxBanner } from "./sandbox-banner";
import { EnrolDialog, EnrolmentRequired } from "./second-factor";

function LogOutButton(): ReactElement {
  const say = useSay();
  const { modal } = App.useApp();
  const [isLeaving, setLeaving] = useState(false);
  async function leave(): Promise<void> {
    setLeaving(true);
    if (await logOutAndLeave()) return;
    setLeaving(false);
    // A dialog, as a passing message could be missed by someone who is already walking away.
    modal.error({
      title: say("退出失败，您可能仍处于登录状态", "Log-out failed: you may still be logged in"),
      content: say(
        "服务器没有确认退出。请检查网络，重新加载页面后再次退出；在此之前请勿离开这台电脑。",
        "The server did not confirm it. Check the connection, reload the page and log out again before you leave this computer.",
      ),
    });
  }
  return (
    <Button size="small" disabled={isLeaving} onClick={leave}>
      {say("退出", "Log out")}
    </Button>
  );
}

function UserMenu(): ReactElement {
  const say = useSay();
  const { session } = usePortal();
  const [dialog, setDialog] = useState<"password" | "totp">();
  const close = (): void => setDialog(undefined);
  const items = [
    { key: "level", label: say(userLevels[session.level]), disabled: true },
    { key: "password", label: say("修改密码", "Change my password"), onClick: () => setDialog("password") },
    {
      key: "totp",
      label: session.hasTotp
        ? say("更换动态口令", "Replace my one-time codes")
        : say("启用动态口令", "Turn on one-time codes"),
      onClick: () => setDialog("totp"),
    },
  ];
  return (
    <>
      <Dropdown menu={{ items }} trigger={["click"]}>
        <Button type="text" size="small">
          {session.name} <span className="muted">{session.login}</span>
        </Button>
      </Dropdown>
      <LogOutButton />
      {dialog === "password" && <CommandDialog path="common.changePassword" onClose={close} />}
      {dialog === "totp" && <EnrolDialog onClose={close} />}
    </>
  );
}

function TopBar(): ReactElement {
  const say = useSay();
  const router = useRouter();
  const { role, session, href } = usePortal();
  return (
    <header className="top-bar">
      <Link className="brand" href={href(linkTo(""))}>
        结算 Jiesuan
      </Link>
      <strong>{session.orgName}</strong>
      {session.roles.length === 1 ? (
        <span className="status">{say(roles[role])}</span>
      ) : (
        <Select
          size="small"
          aria-label={say("角色", "Role")}
          popupMatchSelectWidth={false}
          value={role}
          options={session.roles.map((value) => ({ value, label: say(roles[value]) }))}
          onChange={(other) => router.push(addressOf(other, linkTo("")))}
        />
      )}
      <span className="spacer" />
      <FindBox />
      <time className="clock" title={say("业务时间（北京时间）", "Business time (Shanghai)")}>
        {session.now.slice(0, 16)}
      </time>
      {session.mode === "sandbox" && (
        <CommandButton
          path="day.advanceClock"
          size="small"
          label={say("推进时钟", "Advance the clock")}
          initial={{ to: session.now.slice(0, 16) }}
        />
      )}
      <LanguageSwitch />
      <UserMenu />
    </header>
  );
}

function SideMenu({ current }: { current: string }): ReactElement {
  const say = useSay();
  const { session, may, href } = usePortal();
  const queryClient = useQueryClient();
  const counts: Partial<Record<PageName, number>> = { inbox: session.unread, approvals: session.pendingChecks };
  return (
    <nav className="side-menu" aria-label={say("菜单", "Menu")}>
      {menu
        .filter(({ items }) => items.some(({ needs }) => may(needs)))
        .map(({ title, items }) => (
          <ul key={title?.en ?? ""}>
            {title && <li className="group">{say(title)}</li>}
            {items
              .filter(({ needs }) => may(needs))
              .map((entry) => (
                <li key={entry.page}>
                  <Link
                    href={href(linkTo(entry.page))}
                    prefetch={false}
                    aria-current={entry.page === current ? "page" : undefined}
                    onClick={() => entry.page === current && queryClient.invalidateQueries({ queryKey: ["live"] })}
                  >
                    {say(entry.title)}
                    {Boolean(counts[entry.page]) && <span className="count">{counts[entry.page]}</span>}
                  </Link>
                </li>
              ))}
          </ul>
        ))}
    </nav>
  );
}

function Workspace({ children }: { children: ReactNode }): ReactElement {
  const page = useSelectedLayoutSegment() ?? "";
  const needs = menuItemOf(page)?.needs;
  const { may, session } = usePortal();
  const mustEnrol = session.requiresTotp && !session.hasTotp;
  const content = needs && may(needs) ? children : <NotFound />;
  return (
    <div className="workspace">
      <SideMenu current={page} />
      <main>{mustEnrol ? <EnrolmentRequired /> : content}</main>
    </div>
  );
}

export function Shell({
  role,
  initial,
  children,
}: {
  role: Role;
  initial: Session;
  children: ReactNode;
}): ReactElement {
  const queryClient = useQueryClient();
  const { data: session } = useQuery({
    queryKey: ["live", "session"],
    queryFn: () => callQuery(role, "common.session", {}),
    initialData: initial,
    refetchInterval: REFRESH_MS,
  });

  // Another tab may have logged in as someone else, and this one must not keep showing the first firm's rows.
  const shownTo = useRef(session.login);
  useEffect(() => {
    if (session.login === shownTo.current) return;
    queryClient.clear();
    window.location.assign("/");
  }, [session.login, queryClient]);

  return (
    <PortalContext value={{ role, session }}>
      {session.mode === "sandbox" && <SandboxBanner />}
      <DialogHost>
        <TopBar />
        <Workspace>{children}</Workspace>
      </DialogHost>
    </PortalContext>
  );
}
