// What the console of Chromium, and Node's, receive.

import assert from "node:assert/strict";
import test from "node:test";

import { eventually, node, open, serve } from "./support.mjs";

const URL_WITH_PASSWORD = "postgres://shop:made-up-Tr0ub4dor@db/shop";
const shown = (calls) => calls.map(({ method, text }) => (method === "groupEnd" ? method : `${method}: ${text}`));
const lastWords = (calls) => calls.map((call) => call.text.split(" ").at(-1));

test("each level has its method", async (t) => {
  const { run } = await open(t);
  assert.deepEqual(shown(await run(() => (app.init(), hedgelog.setLevel("trace"), app.each_level()))), [
    "debug: → trace scenarios trace",
    "debug: ⚙ debug scenarios debug",
    "info: ℹ info scenarios info",
    "warn: ⚠ warn scenarios warn",
    "error: ✖ error scenarios error",
  ]);
});

test("badges and scopes are styled, and fields are an object", async (t) => {
  const { run, page } = await open(t);
  const [{ text, styles, fields }] = await run(() => (app.init(), app.values()));
  assert.equal(text, "✔ success shop stored");
  assert.match(styles.join(" "), /^color:#2a9d4f; color:#\w{6};$/);
  assert.deepEqual(fields, {
    small: -7,
    large: 18446744073709551615n,
    order: { items: ["tea", 2.5, null], paid: true },
    bytes: Uint8Array.of(1, 2),
    error: { message: "order lost", causes: ["refused"] },
    request_id: "7f3c",
  });
  const keys = () => new Promise((done) => ((console.info = (...args) => done(Object.keys(args.at(-1)))), app.odd_key()));
  assert.deepEqual(await page.evaluate(keys), ["__proto__"]);
});

test("logged text stays text", async (t) => {
  const { run } = await open(t);
  const text = "%c%s%o%%100%";
  const [record, styled] = await run((text) => (app.init(), app.say_everywhere(text)), text);
  assert.equal(record.text, `ℹ ${text} ${text} #${text} ${text}`);
  assert.deepEqual([record.styles.length, record.fields], [3, { text }]);
  assert.equal(styled.text, `ℹ info scenarios ${text}!`);
  assert.deepEqual(styled.styles.slice(2), ["color:#e5484d;", ""]);

  const { stdout } = await node(() => (app.init(), app.say_everywhere("%c%s"), app.say("a\x1b[2J\nℹ info b")));
  assert.deepEqual(stdout.trimEnd().split("\n"), [
    "ℹ %c%s %c%s #%c%s %c%s { text: '%c%s' }",
    "ℹ info scenarios %c%s!",
    "ℹ info scenarios a\\u{1b}[2J",
    "    ℹ info b",
  ]);
});

test("groups and tables are the console's own, and hold nothing of the page's", async (t) => {
  const { run } = await open(t);
  const calls = await run(() => (app.init(), app.groups()));
  assert.deepEqual(shown(calls), [
    "group: ℹ info scenarios outer",
    "group: ℹ info scenarios inner",
    "info: ℹ info scenarios deep",
    "groupEnd",
    "info: ℹ info scenarios Sizes",
    "table: ",
    "groupEnd",
    "log: the page's own",
    "group: outer",
    "info: ℹ info scenarios again",
    "groupEnd",
    "group: ℹ info scenarios never entered",
    "groupEnd",
  ]);
  assert.deepEqual(calls.flatMap((call) => call.fields ?? []), [{ crate: "core", token: "[REDACTED]" }]);
});

test("secrets are masked by name, shape and added value", async (t) => {
  const { run } = await open(t);
  const [{ text, fields }] = await run(() => (app.init(), app.secrets()));
  assert.match(text, /^⚠ warn scenarios \[REDACTED[^\]]*\] \[REDACTED:SESSION\]$/);
  assert.deepEqual(fields, { password: "[REDACTED]", user: { name: "ada", api_key: "[REDACTED]" } });
});

test("a panic is a masked record, and logging goes on", async (t) => {
  const { run } = await open(t);
  await assert.rejects(run((text) => (app.init(), app.panic_with(text)), URL_WITH_PASSWORD), /unreachable/);
  const [panic, later] = await run(() => app.say("later"));
  assert.deepEqual(shown([panic]), ["error: ✖ fatal panic postgres://shop:[REDACTED:url-password]@db/shop"]);
  assert.equal(panic.fields.request_id, "7f3c");
  assert.match(panic.fields.location, /scenarios\.rs:\d+/);
  assert.match(panic.fields.backtrace, /panic_with/);
  assert.match(later.text, /later$/);
});

test("a panic inside an output is told, and so is an error of run", async (t) => {
  const { run, load } = await open(t);
  await assert.rejects(run(() => (app.init_with("panicking hook"), app.say("boom"))), /unreachable/);
  assert.deepEqual(lastWords(await run(() => app.say("later"))), ["failed", "failed", "later"]);
  await load();
  assert.deepEqual(shown(await run(() => app.run_and_fail())), ["error: ✖ fatal main no postgres://shop:[REDACTED:url-password]@db/shop"]);
});

test("the program's own panic hook sees no secret", async (t) => {
  const { run } = await open(t);
  await assert.rejects(run((text) => (app.init_with("own hook"), app.panic_with(text)), URL_WITH_PASSWORD));
  const [{ text }, ...rest] = await run();
  assert.match(text, /shop:\[REDACTED:url-password\]@db/);
  assert.deepEqual(rest, []);
});

test("the policy exit throws", async (t) => {
  const { run } = await open(t);
  await assert.rejects(run(() => (app.init_with("exit"), app.secrets())), /hedgelog has stopped the program/);
  assert.equal((await node(() => (app.init_with("exit"), app.secrets()))).status, 1);
});

test("spans and timers are timed", async (t) => {
  const { run } = await open(t);
  const calls = await run(() => (app.init_with("spans"), app.timings()));
  assert.deepEqual(lastWords(calls), ["close", "timer"]);
  assert.ok(calls.every((call) => call.fields.elapsed_ms >= 0));
});

test("every format writes its line, with the host's time", async (t) => {
  const { run, load } = await open(t);
  for (const name of ["pretty", "text", "logfmt", "html", "gcp", "ecs", "datadog", "pino", "bunyan", "json"]) {
    await load();
    const [before, [{ method, text }]] = [Date.now(), await run((name) => (app.init_with(name), app.say("hello")), name)];
    assert.ok(method === "info" && text.includes("hello"), text);
    const time = name === "json" ? Date.parse(JSON.parse(text).timestamp) : before;
    assert.ok(before <= time && time <= Date.now(), text);
  }
});

test("what needs a thread elsewhere runs on timers", async (t) => {
  const { run, load, next } = await open(t);
  const calls = await run(() => (app.init_with("repeats"), [1, 2, 3].forEach(() => app.say("same"))));
  await eventually(async () => (calls.push(...(await run())), calls.length > 1));
  await load();
  await run(() => (app.init_with("callback"), app.say("a"), app.say("b")));
  assert.deepEqual(shown(await next()), ["log: 2 in a batch"]);
  for (const setting of ["background", "enrichers"]) {
    await load();
    assert.deepEqual(shown(await run((it) => (app.init_with(it), app.say("a")), setting)), ["info: ℹ info scenarios a"]);
  }
});

test("what cannot exist is a clear error", async (t) => {
  const { run } = await open(t);
  for (const setting of ["file", "spool", "env file", "config file"]) {
    await assert.rejects(run((it) => app.init_with(it), setting), /WebAssembly in a browser or in Node has no files/, setting);
  }
  await assert.rejects(run(() => app.init_with("certificate")), /`fetch` takes no certificates/);
  assert.match((await run(() => (app.init(), app.init())))[0].text, /^hedgelog: init\(\) changed nothing/);
});

test("the console sets the level, and on request it lasts", async (t) => {
  const { run, load, page } = await open(t);
  const levelAfterLoad = async () => (await load(), page.evaluate(() => (app.init(), hedgelog.level())));
  assert.deepEqual(lastWords(await run(() => (app.init(), hedgelog.setLevel("error"), app.each_level()))), ["error"]);
  await assert.rejects(run(() => hedgelog.setLevel("shop=loud", { persist: true })), /loud/);
  await assert.rejects(run(() => hedgelog.setLevel()), /expected a level/);
  assert.equal(await page.evaluate(() => hedgelog.level()), "error");
  assert.equal(await levelAfterLoad(), "info");

  await run(() => hedgelog.setLevel("debug", { persist: true }));
  assert.equal(await levelAfterLoad(), "debug");
  assert.equal(await page.evaluate(() => (hedgelog.setLevel("warn"), hedgelog.resetLevel())), "info");
  assert.equal(await levelAfterLoad(), "info");

  await run(() => localStorage.setItem("hedgelog.level", "shop=loud"));
  assert.equal(await levelAfterLoad(), "info");
  assert.match((await run())[0].text, /`hedgelog.level` in localStorage is ignored/);
});

test("a directive's pattern is anchored as it is elsewhere", async (t) => {
  const { run } = await open(t);
  await run(() => (app.init(), hedgelog.setLevel("info,[request{user=bo+b.?}]=debug")));
  assert.deepEqual(lastWords(await run(() => ["jimbob", "bobbie", "boob😀"].forEach(app.debug_for))), ["jimbob", "boob😀"]);
  await assert.rejects(run(() => hedgelog.setLevel("[request{user=(}]=debug")), /regular expression/);
});

test("storage that throws, a console that throws and a taken global do no harm", async (t) => {
  const { run, page } = await open(t);
  const calls = await run(() => {
    Object.defineProperty(globalThis, "localStorage", { get: () => null.denied });
    globalThis.hedgelog = "the page's";
    console.error = () => null.broken;
    app.init();
    app.each_level();
  });
  assert.match(shown(calls).join("\n"), /^warn: .* is taken.*\ninfo: .*\nwarn: .*\nwarn: .*failed to write 1 record: .*broken.*$/);
  assert.deepEqual(await page.evaluate(() => [hedgelog, app.losses()]), ["the page's", "0 1"]);
});

test("a worker logs, times and panics as a page does", async (t) => {
  const { run, next } = await open(t);
  await run((text) => {
    const script = `import init, * as app from "${origin}/pkg/scenarios.js";
      await init(); app.init(); hedgelog.setLevel("debug"); app.debug_for("ada"); app.timings();
      try { hedgelog.setLevel("warn", { persist: true }) } catch (error) { app.say(error.message) }
      try { app.panic_with("${text}") } catch {}`;
    globalThis.worker = new Worker(URL.createObjectURL(new Blob([script], { type: "text/javascript" })), { type: "module" });
  }, URL_WITH_PASSWORD);
  assert.deepEqual(shown(await next(4)), [
    "debug: ⚙ debug scenarios ada",
    "info: ◷ timer scenarios timer",
    "info: ℹ info scenarios there is no localStorage here",
    "error: ✖ fatal panic postgres://shop:[REDACTED:url-password]@db/shop",
  ]);
});

test("Node's environment gives the settings and the secrets", async () => {
  const script = () => (app.init(), app.debug_for(process.env.DB_PASSWORD));
  const env = { RUST_LOG: "debug", HEDGELOG_FORMAT: "json", HEDGELOG_OUTPUT: "app.log", DB_PASSWORD: "made-up-Tr0ub4dor" };
  const { stdout, stderr } = await node(script, env);
  assert.equal(JSON.parse(stdout).message, "[REDACTED:DB_PASSWORD]");
  assert.match(stderr, /HEDGELOG_OUTPUT is ignored: .* has no files/);

  const failed = await node(script, { HEDGELOG_CONFIG: "hedgelog.toml" });
  assert.equal(failed.status, 1);
  assert.match(failed.stderr, /^hedgelog: HEDGELOG_CONFIG: .* has no files\n$/);
});

test("the example works", async (t) => {
  const server = await serve(t);
  const { run, page } = await open(t, server, "/index.html");
  await page.waitForFunction(() => document.getElementById("crash").onclick);
  for (const button of ["#sign-in", "#check-out", "#crash"]) await page.click(button);
  const calls = await run();
  assert.deepEqual(calls.map((call) => call.method).join(" "), "info info group info table warn info groupEnd error");
  await eventually(() => server.records().length === 2);
  assert.deepEqual(server.records().map((record) => record.level), ["warn", "fatal"]);
  assert.doesNotMatch(JSON.stringify([calls, server.records()]), /made-up/);
});
