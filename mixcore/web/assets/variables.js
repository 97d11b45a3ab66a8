// A row for each column of the user's table. It searches and pages here, and sends each edit.
const ROWS_A_PAGE = 20;
const MOST_SUGGESTED = 200;
const HEADS = ["Column", "Values", "Type", "Role", "Scale", "Limits", "Missing codes", "Cells", "Why"];

function written(parent, tag, text, className = "") {
  return Object.assign(element(parent, tag, className), { textContent: text });
}

class Variables {
  constructor(parent) {
    const root = element(parent, "div", "mx-variables");
    this.bar = element(root, "div", "mx-variables-bar");
    this.search = Object.assign(element(this.bar, "input", ""), {
      type: "search",
      placeholder: "Find a column or a role",
      ariaLabel: "Find a column",
    });
    this.count = element(this.bar, "output", "");
    this.previous = written(this.bar, "button", "Previous", "mx-button");
    this.next = written(this.bar, "button", "Next", "mx-button");
    const table = element(element(root, "div", "mx-variables-scroll"), "table", "");
    const head = element(element(table, "thead", ""), "tr", "");
    this.heads = Object.fromEntries(HEADS.map((text) => [text, written(head, "th", text)]));
    this.body = element(table, "tbody", "");
    this.suggestions = Object.assign(element(root, "datalist", ""), { id: "mx-limit-columns" });
    this.page = 0;
    this.search.oninput = () => this.turnTo(0);
    this.previous.onclick = () => this.turnTo(this.page - 1);
    this.next.onclick = () => this.turnTo(this.page + 1);
  }

  update(text, send) {
    this.send = send;
    if (text === this.text) return;
    Object.assign(this, { text, data: JSON.parse(text) });
    const { rows, leaveOut } = this.data;
    this.hasLimits = rows.some((row) => Object.keys(row.limits).length);
    this.heads.Limits.hidden = !this.hasLimits;
    this.bar.hidden = rows.length <= ROWS_A_PAGE;
    if (this.bar.hidden) this.search.value = "";
    const numeric = rows.filter((row) => !row.roles).slice(0, MOST_SUGGESTED);
    const names = [leaveOut, ...numeric.map((row) => row.name)];
    this.suggestions.replaceChildren(...names.map((name) => new Option("", name)));
    this.turnTo(this.page);
  }

  turnTo(page) {
    const sought = this.search.value.trim().toLowerCase();
    const found = this.data.rows.filter(
      (row) =>
        row.name.toLowerCase().includes(sought) ||
        this.data.options.role[row.role].toLowerCase() === sought,
    );
    const last = Math.max(0, Math.ceil(found.length / ROWS_A_PAGE) - 1);
    this.page = Math.min(page, last);
    const first = this.page * ROWS_A_PAGE;
    const shown = found.slice(first, first + ROWS_A_PAGE);
    this.count.textContent = found.length
      ? `${first + 1} to ${first + shown.length} of ${found.length.toLocaleString("en")}`
      : "No column matches.";
    this.previous.disabled = this.page === 0;
    this.next.disabled = this.page === last;
    this.draw(shown);
  }

  // The answer to one edit must not take the focus, or half-typed text, from the next.
  draw(rows) {
    const held = this.body.contains(document.activeElement) ? document.activeElement : null;
    for (const control of this.body.querySelectorAll("input, select")) control.onchange = null;
    this.body.replaceChildren();
    for (const row of rows) this.addRow(row);
    const controls = [...this.body.querySelectorAll("input, select")];
    const again = held && controls.find((control) => control.ariaLabel === held.ariaLabel);
    again?.focus({ preventScroll: true });
    if (again && held.isUnsent) Object.assign(again, { value: held.value, isUnsent: true });
  }

  addRow(row) {
    const line = element(this.body, "tr", row.role === "unused" ? "mx-unused" : "");
    const cell = () => element(line, "td", "");
    const isMeasurable = row.roles?.includes("fitted") ?? true;
    written(line, "th", row.name).scope = "row";
    const values = cell();
    const [bars, top] = [element(values, "div", "mx-bars"), Math.max(...row.bars, 1)];
    for (const count of row.bars) {
      element(bars, "i", "").style.height = count ? `max(1px, ${(100 * count) / top}%)` : "0";
    }
    written(values, "small", row.span);
    this.addSelect(cell(), row, "type", "Type");
    this.addSelect(cell(), row, "role", "Role", row.roles);
    const [scale, limits, codes] = [cell(), this.hasLimits && cell(), cell()];
    if (isMeasurable) this.addSelect(scale, row, "scale", "Scale");
    for (const [side, limit] of Object.entries(row.limits)) {
      const label = written(limits, "label", side === "below" ? "<" : ">");
      const input = this.addInput(label, row, side, side === "below" ? "Lower limit" : "Upper limit", limit);
      input.setAttribute("list", this.suggestions.id);
      input.placeholder = "Limit";
      input.title = `A number, the name of a column that holds it, or "${this.data.leaveOut}".`;
    }
    if (!row.roles) {
      const input = this.addInput(codes, row, "codes", "Missing codes", row.codes);
      input.title = "Numbers that stand for a missing value, with spaces between them.";
    }
    written(line, "td", row.cells, "mx-note");
    written(line, "td", row.why, "mx-note");
  }

  addSelect(parent, row, field, label, allowed) {
    const select = element(parent, "select", "");
    for (const [value, text] of Object.entries(this.data.options[field])) {
      if (!allowed || allowed.includes(value) || value === row[field]) select.add(new Option(text, value));
    }
    this.wire(select, row, field, label, row[field]);
  }

  addInput(parent, row, field, label, value) {
    const input = Object.assign(element(parent, "input", ""), { type: "text", autocomplete: "off" });
    input.oninput = () => (input.isUnsent = true);
    // Text that was carried over a redrawing raises no change event of its own.
    input.onblur = () => input.isUnsent && input.onchange?.();
    input.onkeydown = (event) => event.key === "Enter" && input.onblur();
    return this.wire(input, row, field, label, value);
  }

  wire(control, row, field, label, value) {
    Object.assign(control, { value, ariaLabel: `${label} of ${row.name}` });
    Object.assign(control.dataset, { column: row.name, field });
    control.onchange = () => {
      if (control.isUnsent === false) return;
      if (control.isUnsent) control.isUnsent = false;
      this.send("edit", [row.name, field, control.value]);
    };
    return control;
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  parentElement.variables ??= new Variables(parentElement);
  parentElement.variables.update(new TextDecoder().decode(data), setTriggerValue);
}
