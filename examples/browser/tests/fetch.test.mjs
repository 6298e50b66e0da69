// What a server receives from a page, a worker and Node.

import assert from "node:assert/strict";
import test from "node:test";

import { eventually, node, open, serve } from "./support.mjs";

/** A page that ships to its own server, which first answers with `statuses`. */
async function shipping(t, setting, ...statuses) {
  const server = await serve(t, ...statuses);
  const tab = await open(t, server);
  await tab.run((setting) => app.init_shipping("/logs", setting), setting);
  const losses = () => tab.page.evaluate(() => app.losses());
  return { ...server, ...tab, losses };
}

test("a batch goes after its interval, masked", async (t) => {
  const { run, posts, records } = await shipping(t, "timer");
  await run(() => (app.say("first"), app.secrets()));
  await eventually(() => posts.length);
  assert.deepEqual([posts[0].url, posts[0].headers["content-type"]], ["/logs", "application/x-ndjson"]);
  assert.deepEqual(records().map((record) => record.level), ["info", "warn"]);
  assert.doesNotMatch(posts[0].body, /made-up|ghp_/);
});

test("full batches go in order, and a flush sends the rest", async (t) => {
  const { run, posts, messages } = await shipping(t, "pairs");
  await run(() => [..."abcde"].forEach(app.say));
  await eventually(() => posts.length === 2);
  await run(() => app.flush());
  await eventually(() => posts.length === 3);
  assert.equal(messages().join(""), "abcde");
});

test("a passing failure is retried, and a batch that is too large is halved", async (t) => {
  const { run, posts, messages, losses } = await shipping(t, "timer", 503, 429, 413);
  await run(() => [..."ab"].forEach(app.say));
  await eventually(() => messages().length === 2);
  assert.deepEqual([posts.length, messages().join(""), await losses()], [5, "ab", "0 0"]);
});

for (const [setting, status, cause] of [
  ["timer", 400, /HTTP 400 Bad Request: not now/],
  ["timer", 307, /redirects are not followed/],
  ["impatient", 0, /gave up retrying: timed out/],
]) {
  test(`a loss is counted and reported: ${cause.source}`, async (t) => {
    const { run, next, losses } = await shipping(t, setting, status);
    const calls = await run(() => (app.say("lost"), app.flush()));
    assert.match((calls[0] ?? (await next())[0]).text, cause);
    assert.equal(await losses(), "0 1");
    await assert.rejects(run(() => app.flush()), /could not store 1 record/);
  });
}

test("a full queue drops, and says how many", async (t) => {
  const { run, messages, losses } = await shipping(t, "small queue");
  await run(() => [..."abc"].forEach(app.say));
  await eventually(() => messages().length === 2);
  assert.deepEqual([messages(), await losses()], [["a", "dropped 2 records: the queue was full"], "2 0"]);
});

for (const [how, leave] of Object.entries({
  closed: (page) => page.close({ runBeforeUnload: true }),
  left: (page) => page.goto("about:blank"),
})) {
  test(`what is left is sent when the page is ${how}, to another origin too`, async (t) => {
    const intake = await serve(t);
    const { run, page } = await open(t);
    await run((url) => {
      app.init_shipping(url, "gzip");
      app.say("queued");
      app.pause();
      app.say("paused");
    }, `${intake.origin}/logs`);
    assert.deepEqual(intake.posts, []);
    await leave(page);
    await eventually(() => intake.messages().length === 2);
    assert.deepEqual(intake.messages().sort(), ["paused", "queued"]);
    assert.equal(intake.posts[0].headers["x-api-key"], "made-up-k3y-0f-the-intake");
  });
}

test("the close sends a batch that waits for its retry, and what later listeners log", async (t) => {
  const { run, page, posts, messages } = await shipping(t, "slow retries", 503);
  const answered = page.waitForEvent("requestfinished");
  await run(() => (app.say("retried"), app.flush(), addEventListener("pagehide", () => app.say("last words"))));
  await answered;
  await run(() => new Promise((done) => setTimeout(done, 200)));
  assert.equal(posts.length, 1);
  await page.close({ runBeforeUnload: true });
  await eventually(() => messages().length === 2);
  assert.deepEqual(messages().sort(), ["last words", "retried"]);
});

test("the close does not wait for a request that has no answer yet", async (t) => {
  const { run, page, posts, messages } = await shipping(t, "pairs", 0);
  await run(() => [..."abcde"].forEach(app.say));
  await eventually(() => posts.length);
  await page.close({ runBeforeUnload: true });
  await eventually(() => messages().length === 3);
  assert.equal(messages().sort().join(""), "cde");
});

test("a hidden page sends what it has, however much", async (t) => {
  const { run, messages, losses } = await shipping(t, "");
  await run(() => {
    for (let index = 0; index < 300; index++) app.say("x ".repeat(500));
    Object.defineProperty(document, "visibilityState", { value: "hidden" });
    document.dispatchEvent(new Event("visibilitychange"));
  });
  await eventually(() => messages().length === 300);
  assert.equal(await losses(), "0 0");
});

test("a panic is sent at once", async (t) => {
  const { run, messages } = await shipping(t, "");
  await assert.rejects(run(() => (app.say("before"), app.panic_with("password=made-up-Tr0ub4dor"))));
  await eventually(() => messages().length === 2);
  assert.deepEqual(messages(), ["before", "password=[REDACTED]"]);
});

for (const [protocol, key] of [["loki", "streams"], ["otlp", "resourceLogs"], ["elasticsearch", "create"]]) {
  test(`${protocol} goes by fetch too`, async (t) => {
    const { run, posts } = await shipping(t, protocol);
    await run(() => (app.say("hello"), app.flush()));
    await eventually(() => posts.length);
    assert.ok(posts[0].body.startsWith(`{"${key}"`) && posts[0].body.includes("hello"), posts[0].body);
  });
}

test("a worker sends its batches", async (t) => {
  const server = await serve(t);
  const { run } = await open(t, server);
  await run(() => {
    const script = `import init, * as app from "${origin}/pkg/scenarios.js";
      await init(); app.init_shipping("${origin}/logs", "timer"); app.say("from a worker");`;
    globalThis.worker = new Worker(URL.createObjectURL(new Blob([script], { type: "text/javascript" })), { type: "module" });
  });
  await eventually(() => server.messages()[0] === "from a worker");
});

test("Node sends what is left when it is done, and tries that only once", async (t) => {
  const { origin, messages } = await serve(t, 200, 503);
  const script = () => (app.init_shipping(process.env.INTAKE, ""), app.say("bye"));
  const env = { INTAKE: `${origin}/logs` };
  assert.deepEqual([await node(script, env), messages()], [{ status: 0, stdout: "", stderr: "" }, ["bye"]]);
  assert.match((await node(script, env)).stderr, /failed to write 1 record: gave up as the process ends: HTTP 503/);

  const exit = await node(`() => ((${script})(), process.exit(3))`, env);
  assert.equal(exit.status, 3);
  assert.match(exit.stderr, /dropped 1 record: the process exited/);
});
