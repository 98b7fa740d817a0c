// Import of a user list: first a dry run, then the real one.
import { errorOf, request, session } from "./api.js";
import { badge, capital, card, count, empty, field, fill, h, heading, muted, name, sentence, table, trouble } from "./dom.js";

const actions = { add: ["Add", "good"], change: ["Change", "warn"], keep: ["Keep", "plain"] };

// send returns the answer's last line, and shows those before it as progress.
async function send(file, query, show) {
  const response = await request("POST", "v1/users/import", { body: file, query: { ...query, progress: true } });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ;) {
    const { value, done } = await reader.read();
    if (done) throw new Error("the node's answer broke off: check the list again to see what is left to do");
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const update of lines.map((line) => JSON.parse(line))) {
      if (!update.progress) return update;
      show(update.progress);
    }
  }
}

function figures(s) {
  const titles = s.dry_run ? ["To add", "To change"] : ["Added", "Changed"];
  const all = [[titles[0], s.added], [titles[1], s.changed], ["Unchanged", s.unchanged], ["Skipped", s.skipped], ["Without a PIN", s.without_pin]];
  return h("dl.figures", all.map(([title, n]) => h("div", h("dt", title), h("dd", n.toLocaleString("en")))));
}

function reading(s) {
  const read = [s.format !== "plain" && s.format, s.container, s.encoding, s.sheet && `sheet ${s.sheet}`].filter(Boolean).join(", ");
  return h("div.reading",
    h("p.marks", muted(`Read as ${read}.`), s.columns?.map((c) => badge([name(c.heading ?? c.letter), ` → ${c.field}`]))),
    s.ignored && h("p.muted", "Ignored: ", name(s.ignored.join(", "))),
    s.warnings?.map((warning) => h("p.trouble.warn", name(sentence(warning)))));
}

function refusal({ summary, problem }) {
  if (!summary.problems) return trouble(errorOf(problem));
  return card([`Nothing was imported: the list has ${count(summary.problem_count, "problem")}`],
    table({ Row: (p) => p.row, Column: (p) => name(p.column), Problem: (p) => name(capital(p.message)) }, summary.problems));
}

export function importPage() {
  const top = heading("Import", "Add and change users from a CSV or xlsx list, or from another PBX's export. You see what would change first.");
  if (!session.admin) return [top, card(null, empty("An import needs the admin token."))];
  const result = h("div", { "aria-live": "polite", tabindex: -1 });
  const picker = h("input", { type: "file", name: "list", accept: ".csv,.tsv,.txt,.xlsx" });
  const choices = h("fieldset.chooser", { onchange: check },
    h("label.drop", h("strong", "Choose a list, or drop it here"), picker),
    h("details", h("summary", "If it is read wrongly"), h("div.grid",
      field("Encoding", { name: "encoding", placeholder: "Found from the file" }, "Of a CSV file, such as windows-1252"),
      field("Sheet", { name: "sheet", placeholder: "Found from the file" }, "Of a workbook"))));

  let file;

  function check() {
    file = picker.files[0] ?? file;
    if (file) run(true);
  }

  async function run(dryRun) {
    const [bar, stage] = [h("progress"), h("span", "Sending")];
    fill(result, card(null, h("label.working", stage, bar)));
    choices.disabled = true;
    try {
      const query = { dry_run: dryRun, encoding: choices.elements.encoding.value.trim(), sheet: choices.elements.sheet.value.trim() };
      const last = await send(file, query, (progress) => {
        stage.textContent = capital(progress.stage);
        if (progress.total) [bar.max, bar.value] = [progress.total, progress.done];
      });
      fill(result, last.problem ? refusal(last) : dryRun ? preview(last.summary) : imported(last.summary));
      if (last.problem || !dryRun) picker.value = ""; // so that the same file can be chosen again
    } catch (error) {
      fill(result, trouble(error));
      picker.value = "";
    }
    choices.disabled = false;
    result.focus({ preventScroll: true }); // not its button, which a held key would press
  }

  function preview(s) {
    const changes = s.added + s.changed;
    const confirm = changes ? h("button.primary", { onclick: () => run(false) }, `Import ${count(changes, "user")}`) : muted("It would change nothing");
    return card([h("span", "Preview of ", name(file.name)), confirm], figures(s), reading(s), s.preview && table({
      Row: (r) => muted(r.row), Number: (r) => h("span.number", r.number), Name: (r) => name(r.name), Kind: (r) => capital(r.kind),
      PIN: (r) => (r.has_pin ? "Set" : muted("None")), Action: (r) => badge(...actions[r.action]),
    }, s.preview), s.preview?.length < changes + s.unchanged && empty(`These are the first ${s.preview.length}.`));
  }

  const imported = (s) => card([`Imported ${count(s.written, "user")}`, h("a.button.primary", { href: "#/users" }, "See the users")], figures(s));
  return [top, h("div.stack", card(null, choices), result)];
}
