import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";

export const LOOPBACK = "127.0.0.1";

/** Binds and lets go. It rejects if the port is taken, and with no port finds one that is free. */
export async function freePort(port = 0, host = LOOPBACK): Promise<number> {
  const probe = createServer().listen(port, host);
  await once(probe, "listening");
  const bound = (probe.address() as AddressInfo).port;
  await once(probe.close(), "close");
  return bound;
}
