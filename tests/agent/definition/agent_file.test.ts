import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseAgentFile } from "../../../src/agent/definition/agent_file.ts";
import { familyOf } from "../../../src/agent/definition/translate/tool_names.ts";
import { UserError } from "../../../src/base/errors.ts";
import { VERBS } from "../../../src/writs/verbs.ts";

const parse = (name: string, text: string) => parseAgentFile(name, text, VERBS);
const fieldsOf = async (name: string, text: string) => (await parse(name, text)).constitution;
const json = (fields: object) => parse("a.json", JSON.stringify(fields));
const NOTHING = ["/help"];

Deno.test("one agent reads the same in each format", async () => {
  const files = {
    "a.json": '{"role": "sorts", "prompt": "Be fair.", "capabilities": ["/read"], "max_rounds": 3}',
    "a.jsonc": '// note\n{"Description": "sorts", "SYSTEM": "Be fair.", "Tools": "Read", "maxRounds": 3,}',
    "a.yaml": "description: sorts\ninstructions: |-\n  Be fair.\ntools: {read: true}\nmaxTurns: 3\n",
    "a.yml": "---\nrole: sorts # a comment\nprompt: Be fair.\ncapabilities:\n- /read\nmax-rounds: 3\nmodel:\n",
    "a.md": "\n--- \ndescription: sorts\ntools:\n  - Read\nmax_turns: 3\n---\n\nBe fair.\n",
  };
  const constitution = { role: "sorts", prompt: "Be fair.", capabilities: ["/read"], max_rounds: 3 };
  for (const [name, text] of Object.entries(files)) {
    assert.deepEqual(await parse(name, text), { constitution, warnings: [] });
  }
});

Deno.test("Markdown with no front matter is a prompt, and a rule in its body ends nothing", async () => {
  assert.deepEqual(await fieldsOf("a.md", "# Job\n\n---\nBe fair.\n"), { prompt: "# Job\n\n---\nBe fair." });
  assert.deepEqual(await fieldsOf("a.md", "---\n---\nOne\n---\nTwo"), { prompt: "One\n---\nTwo" });
  assert.equal(
    (await fieldsOf("a.md", "---\nsystem: One\ninstructions: Two\n---\nThree")).prompt,
    "One\n\nTwo\n\nThree",
  );
});

Deno.test("a description that is no valid YAML is read as it was typed, and later lines keep their numbers", async () => {
  const descriptions = [
    "Use when: code changes",
    "`git` expert: use it for #merges",
    "[beta] reviews: all of them",
    '"Strict" reviewer',
    "Fixes issue #12 quickly",
    'Use it after edits. Examples:\n<example>\nContext: a merge\nuser: "check it"\nassistant: "I will"\n</example>',
  ];
  for (const role of descriptions) {
    const { constitution, warnings } = await parse(
      "a.md",
      `---\ndescription: ${role}\ntools: Read\ncolor: red\n---\nGo`,
    );
    assert.deepEqual(constitution, { role, capabilities: ["/read"], prompt: "Go" });
    assert.deepEqual(warnings, [`a.md:${role.split("\n").length + 3}: unknown key "color"`]);
  }
});

Deno.test("a file that cannot be read is reported with its line, and never loses a limit to prose", async () => {
  const cases: [string, string, RegExp][] = [
    ["a.md", "---\nname: a\nGo", /^a.md:1: the front matter never ends/],
    ["a.md", "# Reviewer\n---\ntools: Read\n---\nGo", /^a.md:3: this setting would be read as prose/],
    ["a.md", '+++\ntools = ["Read"]\n+++\nGo', /^a.md:2: this setting/],
    ["a.md", "---\ndescription: x\n tools: Read\n---", /^a.md:2: not valid YAML/],
    ["a.md", "---\ndescription: x: y\ntools:Read\n---", /^a.md:2: not valid YAML/],
    ["a.md", "---\nname: a\ntools: [Read, Grep\n---", /^a.md:\d: not valid YAML/],
    ["a.md", "---\nname: a\nMax_Tokens: many\n---", /^a.md:3: max_tokens must be a number/],
    ["a.yaml", "tools: Read\ntools: Bash", /^a.yaml:2: the key "tools" is given twice/],
    ["a.yaml", "name: a\n---\ntools: Read", /^a.yaml:2: the file must hold one YAML document/],
    ["a.yaml", "rules:\n  - fine\n  - never: this", /^a.yaml:3: rules\[1\] must be a string/],
    ["a.yaml", "- a list", /^a.yaml:1: the file must be an object/],
    ["a.md", " \n", /^a.md:1: the file is empty/],
  ];
  for (const [name, text, message] of cases) await assert.rejects(parse(name, text), { message });
});

Deno.test("YAML is held to JSON's depth and size, whatever its aliases do", async () => {
  const laughs = Array.from({ length: 9 }, (_, i) => `k${i + 1}: &k${i + 1} [${Array(9).fill(`*k${i}`)}]`).join("\n");
  const cases: [string, RegExp][] = [
    [`a: ${"[".repeat(500_000)}`, /nested too deeply/],
    [`a:\n${"- ".repeat(70)}x`, /nested too deeply/],
    [Array.from({ length: 70 }, (_, i) => `${" ".repeat(i)}a:`).join("\n"), /nested too deeply/],
    [`a: [${"1,".repeat(400_000)}]`, /at most 20000/],
    ["a: &a [*a]", /nested too deeply|alias/],
    [`k0: &k0 x\n${laughs}`, /alias/],
    [`a: &a ${"x".repeat(90_000)}\nrules: [${Array(20).fill("*a")}]`, /expand to over 1/],
  ];
  for (const [text, message] of cases) await assert.rejects(parse("a.yaml", text), { message });
  assert.equal((await fieldsOf("a.yaml", "role: &r sorts\ngoal: *r")).goal, "sorts");
});

Deno.test("other tools' names for tools become capabilities", async () => {
  const cases: [unknown, string[] | undefined][] = [
    ["Read, Grep, Glob", ["/read", "/grep", "/list"]],
    ["Edit Write Bash", ["/edit", "/write", "/exec"]],
    [["WebFetch", "WebSearch", "Task", "/mem shared"], ["/fetch", "/search", "/agent", "/mem"]],
    [["read_file", "run_shell_command", "replace"], ["/read", "/exec", "/edit"]],
    [{ read: true, bash: false }, ["/read"]],
    [{ write: false, bash: false }, ["/read", "/fetch", "/mem", "/mcp"]],
    [{ "*": true, bash: "no", "github_*": false }, ["/read", "/write", "/fetch", "/mem"]],
    ["*", undefined],
  ];
  for (const [tools, expected] of cases) assert.deepEqual((await json({ tools })).constitution.capabilities, expected);
  assert.deepEqual(await json({ tools: "Read, Bash(git log:*), Bash(npm test *)" }), {
    constitution: { capabilities: ["/read"], commands: ["git log", "npm test"] },
    warnings: [],
  });
});

Deno.test("an empty list of tools grants nothing, unlike an empty list of capabilities", async () => {
  for (const tools of [[], "", {}, { "*": false }]) {
    assert.deepEqual(await json({ tools, capabilities: [] }), {
      constitution: { capabilities: NOTHING },
      warnings: [],
    });
  }
  assert.deepEqual(await fieldsOf("a.md", "---\ntools:\n---"), { capabilities: NOTHING });
  assert.equal((await json({ capabilities: [] })).constitution.capabilities?.length ?? 0, 0);
});

Deno.test("a limit that cannot be understood grants less, with a warning", async () => {
  const cases: [object, string[], RegExp][] = [
    [{ tools: ["Read", "Bsah"] }, ["/read"], /unknown tools are not granted: "Bsah"/],
    [{ tools: true }, NOTHING, /tools must be a list/],
    [{ tools: [{ type: "function" }] }, NOTHING, /tools must be a list/],
    [{ tools: ["mcp__github__get_issue"] }, NOTHING, /\/mcp cannot be granted in part/],
    [{ tools: ["Write(docs/**)"] }, NOTHING, /\/write cannot be granted in part/],
    [{ tools: ["Bash(make)"] }, NOTHING, /\/exec cannot be granted in part/],
    [{ tools: ["read", "search"] }, ["/read"], /may mean files or the web/],
    [{ tools: { bsah: false } }, ["/read"], /off but unknown, so the agent may only read/],
    [{ tools: { edit: true, write: false } }, NOTHING, /goes with a tool that is off/],
    [{ tools: "Read, Bash", capabilities: ["/read", "/write"] }, ["/read"], /only what both name/],
    [{ capabilites: ["/read"] }, ["/read"], /"capabilites" is read as "capabilities"/],
    [{ tool: "Read" }, ["/read"], /"tool" is read as "tools"/],
    [{ tools: "Read, Bash", disallowedTools: ["Bash(rm:*)"] }, ["/read"], /switches off all of \/exec/],
    [{ tools: "Read, Bash", permission: { bash: { "git *": "allow", "*": "deny" } } }, ["/read"], /strictest/],
    [{ disallowedTools: 5 }, NOTHING, /must be a list/],
    [{ tools: "Read, Bash", permissions: { allow: ["Edit"], deny: ["Bash(rm:*)"] } }, ["/read"], /all of \/exec/],
    [{ permission: { "*": "deny", read: "allow", bash: { "git *": "allow" } } }, ["/read"], /only some patterns/],
    [{ permissions: [{ action: "shell" }] }, NOTHING, /must give allow, ask or deny/],
    [{ tools: "Read, Edit", permissionMode: "dontAsk" }, ["/read"], /is read as "plan"/],
    [{ tools: ["read", "agent"], agents: ["Planner"] }, ["/read"], /cannot be limited to some agents/],
    [{ tools: ["search/codebase", "execute/runTests"] }, ["/read"], /\/exec cannot be granted in part/],
    [{ tools: "Read", disallowedTools: "Bsah" }, ["/read"], /"Bsah".* is off but unknown/],
    [{ disable: true, tools: "Read" }, NOTHING, /disable is set, so no tool is granted/],
  ];
  for (const [fields, expected, warning] of cases) {
    const { constitution, warnings } = await json(fields);
    assert.deepEqual(constitution.capabilities, expected, JSON.stringify(fields));
    assert.match(warnings.join("\n"), warning);
  }
});

Deno.test("other tools' ways to forbid or to ask are kept", async () => {
  for (const fields of [{ readonly: true }, { permissionMode: "plan" }, { permissionMode: "Plan" }]) {
    assert.deepEqual((await json(fields)).constitution, { capabilities: ["/read", "/fetch"] });
  }
  assert.deepEqual((await json({ permission: { edit: "deny", bash: "ask", webfetch: "allow" } })).constitution, {
    capabilities: ["/read", "/exec", "/fetch", "/mem", "/mcp"],
    approve: ["/exec"],
  });
  assert.deepEqual((await json({ permission: { "*": "deny", read: "allow" } })).constitution.capabilities, ["/read"]);
  assert.equal((await json({ tools: { bash: false }, commands: ["git log"] })).constitution.commands, undefined);
});

Deno.test("lists of rules, sets of tools and hooks limit an agent as their authors meant", async () => {
  const rule = (action: string, effect: string) => ({ action, resource: "*", effect });
  const hook = (matcher: string) => ({ PreToolUse: [{ matcher, hooks: [{ type: "command", command: "./check" }] }] });
  const cases: [object, object][] = [
    [{ permissions: [rule("edit", "deny"), rule("shell", "deny")] }, {
      capabilities: ["/read", "/fetch", "/mem", "/mcp"],
    }],
    [{ permissions: [rule("*", "deny"), rule("shell", "ask")] }, { capabilities: ["/exec"], approve: ["/exec"] }],
    [{ tools: "Read, Edit", disallowedTools: "edit/editFiles" }, { capabilities: ["/read"] }],
    [{ tools: ["edit/editFiles", "web/fetch"], agents: ["*"] }, { capabilities: ["/edit", "/fetch"] }],
    [{ tools: "Bash", hooks: hook("Bash") }, { capabilities: ["/exec"], approve: ["/exec"] }],
    [{ hooks: { Stop: [] }, disabled: false }, {}],
  ];
  for (const [fields, expected] of cases) assert.deepEqual((await json(fields)).constitution, expected);
  assert.ok((await json({ hooks: hook("Note.*") })).constitution.approve!.includes("/write"));
});

Deno.test("a limit under a key that is not read is refused, but another's tools and a description are no limit", async () => {
  await assert.rejects(parse("a.yaml", "name: a\nagent:\n  tools: [Read]"), {
    message: "a.yaml:3: agent.tools is a limit that is not read there; move it to the top level",
  });
  const buried = [
    { agent: { review: { permission: { edit: "deny" } } } },
    { agents: [{ capabilities: ["/read"] }] },
    { spec: { Tools: [] } },
    { metadata: { tools: "Read" } },
  ];
  for (const fields of buried) await assert.rejects(json(fields), /move it to the top level/);
  const harmless = { "mcp-servers": { db: { tools: ["*"] } }, metadata: { capabilities: ["translation"] } };
  assert.deepEqual((await json(harmless)).constitution, {});
});

Deno.test("a tool that is switched off is never granted, whatever else the file says", async () => {
  const verbs = {
    Read: "read",
    Glob: "list",
    Edit: "edit",
    Write: "write",
    Bash: "exec",
    WebFetch: "fetch",
    Task: "agent",
  };
  const name = fc.constantFrom(...Object.keys(verbs) as (keyof typeof verbs)[]);
  const others = fc.record({
    capabilities: fc.subarray(["/read", "/write", "/exec", "/parallel", "/browse"]),
    allowedTools: fc.oneof(fc.array(name), fc.constant("*")),
    permission: fc.dictionary(fc.oneof(name, fc.constant("*")), fc.constantFrom("allow", "ask", "deny", 1)),
  }, { requiredKeys: [] });
  const property = fc.asyncProperty(name, fc.dictionary(name, fc.boolean()), others, async (off, tools, rest) => {
    const { capabilities = [] } = (await json({ tools: { ...tools, [off]: false }, ...rest })).constitution;
    assert.ok(capabilities.length && !familyOf(verbs[off]).some((verb) => capabilities.includes(`/${verb}`)));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("an entry of approve that is not understood makes the file invalid", async () => {
  await assert.rejects(parse("a.json", '{"approve": [\n"/exce"]}'), {
    message: 'a.json:2: approve[0] names no verb: "/exce" (did you mean "/exec"?)',
  });
  for (const approve of [true, [1], ["exec,write"], [""]]) await assert.rejects(json({ approve }), /approve/);
  assert.deepEqual((await json({ Approve: "Bash, /fetch" })).constitution.approve, ["/exec", "/fetch"]);
  assert.deepEqual((await json({ aprove: ["exec"] })).constitution.approve, ["exec"]);
  assert.match((await json({ approve: ["exec write"] })).warnings[0], /only the verb of "exec write" counts/);
});

Deno.test("other tools' values for model, effort and memory are understood or reported", async () => {
  assert.equal((await json({ model: "inherit" })).constitution.model, "");
  for (const model of ["sonnet", "Opus", "haiku"]) {
    assert.match((await json({ model })).constitution.model!, new RegExp(`^claude-${model}-\\d`, "i"));
  }
  const { constitution, warnings } = await json({ effort: "max", memory: "project", role: "a", description: "b" });
  assert.deepEqual(constitution, { effort: "high", role: "a" });
  assert.match(warnings.join("\n"), /"description" is ignored[^]*memory is ignored/);
});

Deno.test("any front matter gives an agent or an error that names a line", async () => {
  const piece = fc.constantFrom(
    ...["tools", "description", "approve", "permission", "model", "__proto__", "<<", "Bash(", "Read", "null", "1"],
    ...[": ", ":", "\n", "\n  ", "- ", "[", "]", "{", "}", '"', "&a ", "*a", "|", "#", ",", "!!set ", "? ", "\t"],
  );
  const property = fc.asyncProperty(fc.array(piece, { maxLength: 14 }), async (pieces) => {
    await parse("a.md", `---\n${pieces.join("")}\n---\nGo`).catch((error) => {
      assert.ok(error instanceof UserError && /^a\.md:\d+: /.test(error.message), error.stack);
    });
  });
  await fc.assert(property, { seed: 2, numRuns: 1000 });
});
