/** What a command has started. It is stopped in reverse order, once, however the command ends. */
export class Lifetime {
  private readonly stops: (() => Promise<void>)[] = [];
  private ending: Promise<void> | undefined;
  private starting: Promise<unknown> = Promise.resolve();

  /** Ending waits for a start that is under way, so that nothing is left running behind it. */
  start<T extends { stop: () => Promise<void> }>(begin: () => Promise<T> | T): Promise<T> {
    if (this.ending) return new Promise(() => {});
    const started = (async () => {
      const service = await begin();
      this.stops.push(service.stop);
      return service;
    })();
    this.starting = Promise.allSettled([this.starting, started]);
    return started;
  }

  get isEnding(): boolean {
    return this.ending !== undefined;
  }

  end(): Promise<void> {
    this.ending ??= (async () => {
      await this.starting;
      for (const stop of this.stops.reverse())
        await stop().catch((error: unknown) => process.stderr.write(`${String(error)}\n`));
    })();
    return this.ending;
  }
}
