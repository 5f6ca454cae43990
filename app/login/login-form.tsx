"use client";
import { Alert, Button, Form, Input } from "antd";
import { type ReactElement, useEffect, useState } from "react";
import { LanguageSwitch, useSay } from "@/app/_ui/shell/locale";
import { SandboxBanner } from "@/app/_ui/shell/sandbox-banner";
import { roles, userLevels } from "@/lib/choices";
import { terms } from "@/lib/terms";
import type { DemoUser } from "@/server/platform/access/installation";
import { type LoginAnswer, logIn } from "./actions";
import { enterPortal, rememberWantedPage } from "./navigation";

type Credentials = { login: string; password: string; code?: string };
type Demo = { users: DemoUser[]; password: string };

function DemoUsers({
  users,
  password,
  busy,
  enter,
}: Demo & { busy: boolean; enter: (credentials: Credentials) => void }): ReactElement {
  const say = useSay();
  return (
    <section className="panel demo">
      <h2>{say("演示用户", "Demo users")}</h2>
      <p className="muted">
        {say(`点击即可登录。密码均为 ${password}。`, `Click one to log in. Every password is ${password}.`)}
      </p>
      <table className="plain-table">
        <tbody>
          {users.map((user) => (
            <tr key={user.login}>
              <td>
                <Button size="small" disabled={busy} onClick={() => enter({ login: user.login, password })}>
                  {user.login}
                </Button>
              </td>
              <td>{user.orgName}</td>
              <td className="muted">
                {[
                  ...user.roles.map((role) => say(roles[role])),
                  ...(user.level === "administrator" ? [] : [say(userLevels[user.level])]),
                ].join(" · ")}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}

export function LoginForm({ demo, lockoutMinutes }: { demo: Demo | undefined; lockoutMinutes: number }): ReactElement {
  const say = useSay();
  const [answer, setAnswer] = useState<LoginAnswer | "unreachable">();
  // Busy until the script runs, as a click before then would be lost.
  const [busy, setBusy] = useState(true);
  const [asksCode, setAsksCode] = useState(false);
  useEffect(() => {
    rememberWantedPage();
    setBusy(false);
  }, []);

  async function enter({ login = "", password = "", code = "" }: Partial<Credentials>): Promise<void> {
    setBusy(true);
    const result = await logIn(login, password, code).catch(() => "unreachable" as const);
    setAnswer(result);
    if (result === "code_needed") setAsksCode(true);
    if (result === "ok") enterPortal();
    else setBusy(false);
  }
  const refusals = {
    wrong: asksCode
      ? say("登录名、密码或动态口令不正确。", "The login, the password or the code is wrong.")
      : say("登录名或密码不正确。", "The login or the password is wrong."),
    code_needed: say(
      "请输入身份验证器上的动态口令，或一个恢复码。",
      "Enter the code from your authenticator, or a recovery code.",
    ),
    throttled: say("失败的登录过多，请一分钟后再试。", "Too many failed logins from here. Try again in a minute."),
    locked: say(
      `连续输错，已锁定 ${lockoutMinutes} 分钟。也可请管理员重置密码。`,
      `Too many wrong passwords: locked for ${lockoutMinutes} minutes, or until an administrator resets it.`,
    ),
    unreachable: say("服务器没有答复，请稍后重试。", "The server did not answer. Try again shortly."),
  };
  return (
    <>
      {demo && <SandboxBanner />}
      <main className="login">
        <section className="panel stack">
          <div className="row">
            <h1 className="brand">结算 Jiesuan</h1>
            <span className="spacer" />
            <LanguageSwitch />
          </div>
          <span className="muted">{say("证券登记结算参与人门户", "The depository's portal for its participants")}</span>
          <Form<Credentials> layout="vertical" method="post" onFinish={enter}>
            <Form.Item name="login" label={say(terms.login)}>
              <Input autoComplete="username" />
            </Form.Item>
            <Form.Item name="password" label={say(terms.password)}>
              <Input.Password autoComplete="current-password" />
            </Form.Item>
            {asksCode && (
              <Form.Item name="code" label={say(terms.oneTimeCode)}>
                <Input autoFocus autoComplete="one-time-code" />
              </Form.Item>
            )}
            <Button block type="primary" htmlType="submit" disabled={busy}>
              {say("登录", "Log in")}
            </Button>
          </Form>
          {answer && answer !== "ok" && (
            <Alert type={answer === "code_needed" ? "info" : "error"} title={refusals[answer]} />
          )}
        </section>
        {demo && <DemoUsers {...demo} busy={busy} enter={enter} />}
      </main>
    </>
  );
}
