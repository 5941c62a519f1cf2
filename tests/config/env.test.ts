import assert from "node:assert/strict";
import { loadConfig } from "../../src/config/config.ts";
import { Env } from "../../src/config/env.ts";
import { Secrets } from "../../src/config/secrets.ts";

Deno.test("a blank variable is unset, and a bad one is an error that names it", () => {
  const env = new Env({ BLANK: " ", N: "1.5", WORD: "ten", OFF: "0", LIST: " a, ,b ", URL: "user:pass@host" });
  assert.deepEqual([env.number("BLANK", 7), env.number("N", 7), env.flag("OFF"), env.flag("N")], [7, 1.5, false, true]);
  assert.deepEqual(env.list("LIST"), ["a", "b"]);
  assert.throws(() => env.number("WORD", 7), /WORD must be a number of at least 0, not "ten"/);
  assert.throws(() => env.number("N", 7, { whole: true }), /whole number/);
  assert.throws(() => env.choice("WORD", ["human", "json"]), /WORD must be human or json/);
  assert.throws(() => env.url("URL"), { message: "URL must be an address that starts with http:// or https://" });
});

Deno.test("secrets are hidden in text, and kept from children under any name", () => {
  const key = "sk-0123456789";
  const secrets = new Secrets(new Env({ OPENAI_API_KEY: key, COPY: `Bearer ${key}`, ARBITER_X_TOKEN: "t", TZ: "UTC" }));
  assert.equal(secrets.redact(`${key} atr_${"0".repeat(64)} t`), "[redacted] [redacted] t");
  assert.deepEqual(secrets.childEnv(), { TZ: "UTC" });
});

Deno.test("a secret that starts with another is hidden whole", () => {
  const secrets = new Secrets(new Env({}));
  secrets.add("sk-0123456789");
  secrets.add("sk-0123456789-longer");
  assert.equal(secrets.redact("sk-0123456789-longer"), "[redacted]");
});

Deno.test("the home folder comes from HOME alone", async () => {
  assert.equal((await loadConfig({ HOME: "/h/", XDG_CONFIG_HOME: "/x" }, "/w")).home, "/h/.arbiter");
  assert.equal((await loadConfig({ HOME: "h" }, "/w")).home, "/w/h/.arbiter");
});
